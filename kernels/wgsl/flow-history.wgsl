// What has been coded of a plane, and the tables that learn from it. A pixel is four u16 in two
// words. A note is a pixel's residuals, packed alike, its tag and its hit flags; only the last
// NOTE_ROWS rows of notes are kept.

const LONGEST = MEMORIES - 1;
const ALL_HITS = (2i << u32(MEMORIES)) - 1;

struct Plane {
  record: i32,
  width: i32,
  height: i32,
  levels: i32,
  areaBits: i32,
}

var<private> plane: Plane;
var<private> x: i32;
var<private> y: i32;

/** The nearest pixel inside the plane; if that is not coded yet, west, or else north. */
fn neighbour(dx: i32, dy: i32) -> vec2<i32> {
  let place = vec2(clamp(x + dx, 0, plane.width - 1), max(y + dy, 0));
  let fallback = select(vec2(0, y - 1), vec2(x - 1, y), x > 0);
  return select(fallback, place, place.y < y || place.x < x);
}

fn pixelAddress(place: vec2<i32>) -> i32 {
  return memory[plane.record + SAMPLES] + 2 * (place.y * plane.width + place.x);
}

fn noteAddress(place: vec2<i32>) -> i32 {
  return memory[plane.record + NOTES] + NOTE_WORDS * ((place.y & (NOTE_ROWS - 1)) * plane.width + place.x);
}

fn loadPair(address: i32) -> vec2<i32> {
  return vec2(memory[address], memory[address + 1]);
}

fn storePair(address: i32, pair: vec2<i32>) {
  memory[address] = pair.x;
  memory[address + 1] = pair.y;
}

fn channelOf(pixel: vec2<i32>, channel: i32) -> i32 {
  return shiftDown(select(pixel.x, pixel.y, channel >= 2), 16 * (channel & 1)) & 0xffff;
}

fn withChannel(pixel: vec2<i32>, channel: i32, value: i32) -> vec2<i32> {
  let bits = shiftUp(value & 0xffff, 16 * (channel & 1));
  return pixel | select(vec2(bits, 0), vec2(0, bits), channel >= 2);
}

/** The first pixel sees zeros all around. */
fn pixelAt(dx: i32, dy: i32) -> vec2<i32> {
  return select(loadPair(pixelAddress(max(neighbour(dx, dy), vec2(0)))), vec2(0), (x | y) == 0);
}

// Notes start as zeros, and the first pixel reads a row of them that is not written yet.
fn residualAt(dx: i32, dy: i32, channel: i32) -> i32 {
  return (channelOf(loadPair(noteAddress(neighbour(dx, dy))), channel) << 16u) >> 16u;
}

fn tagAt(dx: i32, dy: i32) -> i32 {
  return memory[noteAddress(neighbour(dx, dy)) + 2];
}

fn hitsAt(dx: i32, dy: i32) -> i32 {
  let place = vec2(x + dx, y + dy);
  let inside = vec2(clamp(place.x, 0, plane.width - 1), max(place.y, 0));
  return select(0, memory[noteAddress(inside) + 3], all(inside == place));
}

/** The neighbour at a place in a window: those to the west, then the rows above by column. */
fn windowOffset(radius: i32, place: i32) -> vec2<i32> {
  return select(vec2(place / radius - 1 - radius, place % radius - radius), vec2(place - radius, 0), place < radius);
}

fn nextContext(context: i32, value: i32) -> i32 {
  return ((context ^ i32(u32(context) >> 15u)) + value + 1) * HASH_MULTIPLIER;
}

fn topBits(hash: i32, count: i32) -> i32 {
  return i32(u32(hash) >> u32(32 - count));
}

fn finishPixel(pixel: vec2<i32>, residuals: vec2<i32>, hits: i32) {
  var context = 0;
  for (var channel = 0; channel < CHANNELS; channel++) {
    context = nextContext(context, channelOf(pixel, channel));
  }
  let note = noteAddress(vec2(x, y));
  storePair(pixelAddress(vec2(x, y)), pixel);
  storePair(note, residuals);
  storePair(note + 2, vec2(context >> 16u, hits));
  y += i32(x == plane.width - 1);
  x = (x + 1) % plane.width;
}

// A memory's entry is a pixel, its neighbours' hash and its streak. Each is read once a pixel,
// since SwiftShader takes minutes to compile the many inlined reads that there would be otherwise.
var<private> hashes: vec3<i32>;
var<private> entries: vec3<i32>;
var<private> streaks: vec3<i32>;
var<private> recalls: array<vec2<i32>, MEMORIES>;

/** Hashes the neighbours for each memory, and returns whether they are all alike. */
fn hashNeighbours() -> bool {
  const SIZE = 2 * TAG_RADIUS * (TAG_RADIUS + 1);
  let west = tagAt(-1, 0);
  var isFlat = true;
  hashes = vec3(0);
  for (var place = 0; place < SIZE; place++) {
    let offset = windowOffset(TAG_RADIUS, place);
    let tag = tagAt(offset.x, offset.y);
    isFlat = isFlat && tag == west;
    hashes += tag * vec3(tables[MULTIPLIERS + place], tables[MULTIPLIERS + SIZE + place], tables[MULTIPLIERS + 2 * SIZE + place]);
  }
  return isFlat;
}

fn lookUp() {
  let bits = clamp(plane.areaBits, 10, 17);
  for (var which = 0; which < MEMORIES; which++) {
    let entry = memory[plane.record + MEMORY_TABLES] + 4 * (shiftUp(which, bits) + topBits(hashes[which] * HASH_MULTIPLIER, bits));
    entries[which] = entry;
    recalls[which] = loadPair(entry);
    streaks[which] = select(0, memory[entry + 3], memory[entry + 2] == hashes[which]);
  }
}

fn recalledOr(which: i32, fallback: vec2<i32>) -> vec2<i32> {
  return select(fallback, recalls[which], streaks[which] > 0);
}

/** Returns the memory's hit flag. */
fn remember(which: i32, pixel: vec2<i32>) -> i32 {
  let streak = select(0, streaks[which], all(recalls[which] == pixel));
  storePair(entries[which], pixel);
  storePair(entries[which] + 2, vec2(hashes[which], min(streak + 1, 255)));
  return shiftUp(i32(streak > 0), which);
}

fn familiarityAddress(context: i32, value: i32) -> i32 {
  return 4 * memory[plane.record + FAMILIARITY] + SEEN_SPAN / 2 + topBits(context, clamp(plane.areaBits + 4, 14, 21)) + value;
}

fn markSeen(channel: i32, context: i32, value: i32) {
  let address = familiarityAddress(context, value);
  let own = byteAt(address);
  let evidence = plane.record + EVIDENCE + channel;
  memory[evidence] += 2 * own - byteAt(address - 1) - byteAt(address + 1) - (memory[evidence] >> 6u);
  memory[address >> 2u] += shiftUp((255 - own) >> 2u, 8 * (address & 3));
}

fn followerAddress(context: i32) -> i32 {
  return memory[plane.record + FOLLOWERS] + topBits(context, clamp(plane.areaBits + 1, 10, 16));
}

/** -1 when there is none. */
fn followerOf(context: i32) -> i32 {
  let entry = memory[followerAddress(context)];
  return select(-1, entry & 0xffff, (entry & ~0xffff) == ((context | 1) << 16u));
}

/** Codes a shortcut's flag. A context's miss rate is kept as its change from the first one. */
fn codeShortcut(context: i32, expected: vec2<i32>) -> bool {
  let at = plane.record + SHORTCUTS + 2 * context;
  let rate = memory[at] + (1i << u32(MISS_RATE_BITS - 4));
  let hits = CDF_TOTAL - clamp(rate >> u32(MISS_RATE_BITS - CDF_BITS), MIN_MISS_FREQUENCY, CDF_TOTAL - MIN_MISS_FREQUENCY);
  let isHit = select(all(loadPair(pixelAddress(vec2(x, y))) == expected), i32(stateSlot) < hits, DECODES);
  codeSymbol(select(hits, 0, isHit), select(CDF_TOTAL, hits, isHit));
  memory[at] += shiftDown(select(1i << u32(MISS_RATE_BITS), 0, isHit) - rate, bitLength(memory[at + 1] + 8) - 1);
  memory[at + 1] = min(memory[at + 1] + 1, 1i << u32(SLOWEST_ADAPTATION));
  return isHit;
}

const NO_SHORTCUT = 0;
const SHORTCUT_HIT = 1;
const SHORTCUT_MISS = 2;

/** `run` is the number of pixels just before this one that shortcuts coded. */
fn tryShortcut(run: i32) -> i32 {
  let isFlat = hashNeighbours() && (x | y) != 0;
  let wasRight = (hitsAt(-1, 0) & hitsAt(0, -1) & hitsAt(1, -1) & (1i << u32(LONGEST))) != 0;
  if (HAS_MEMORIES) {
    lookUp();
  }
  let streak = streaks[LONGEST];
  if (!HAS_SHORTCUT || !(isFlat || (wasRight && streak >= 2))) {
    return NO_SHORTCUT;
  }
  let expected = select(recalls[LONGEST], pixelAt(-1, 0), isFlat);
  let context = select(SHORTCUT_CONTEXTS / 2 + bitLength(streak - 1) - 1, min(bitLength(run), SHORTCUT_CONTEXTS / 2 - 1), isFlat);
  if (!codeShortcut(context, expected)) {
    return SHORTCUT_MISS;
  }
  if (!isFlat) {
    remember(LONGEST, expected);
  }
  finishPixel(expected, vec2(0), ALL_HITS);
  return SHORTCUT_HIT;
}
