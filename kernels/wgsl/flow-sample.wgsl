// One sample: what its head sees, its mixture, and its coding. The workgroup's first thread does
// this, since each step needs the last. src/backend/reference has the same steps in plain form.

var<workgroup> posterior: array<i32, LEAVES>;
var<workgroup> prior: array<i32, LEAVES>;

// The pixel so far.
var<private> candidates: array<vec2<i32>, POINTS>;
var<private> pixelValues: vec2<i32>;
var<private> pixelResiduals: vec2<i32>;
var<private> pixelContext: i32;
var<private> residualMagnitude: i32;
var<private> errors: vec4<i32>;
var<private> stillExact: i32;
var<private> justRight: i32;

// The current sample.
var<private> prediction: i32;
var<private> points: array<i32, POINTS>;
var<private> weights: array<i32, LEAVES>;
/** First each value's familiarity, then the seen leaf's mass below each. */
var<private> seen: array<i32, SEEN_SPAN + 1>;
var<private> mean: i32;
var<private> exponent: i32;
var<private> stride: i32;
var<private> uniformRate: i32;

fn toResidual(error: i32) -> i32 {
  return saturated(error >> u32(VALUE_BITS - RESIDUAL_BITS));
}

fn normalisedError(error: i32, channel: i32) -> i32 {
  return clamp(normalise(toResidual(error), spreads[channel].y), -EXTRA_LIMIT, EXTRA_LIMIT);
}

fn multiply15(a: i32, b: i32) -> i32 {
  return (a * b + (1i << 14u)) >> 15u;
}

fn decay(deficit: i32) -> i32 {
  let power = max(0, 16 * ONE - 1 - deficit);
  return multiply15((ONE + power % ONE) << 6u, shiftUp(1, power >> u32(ACTIVATION_BITS)) >> 1u);
}

fn seenStart() -> i32 {
  return ((prediction + (1i << u32(VALUE_BITS - 1))) >> u32(VALUE_BITS)) - SEEN_SPAN / 2;
}

fn startPixel() {
  let west = pixelAt(-1, 0);
  let north = pixelAt(0, -1);
  let northWest = pixelAt(-1, -1);
  var gradient = vec2(0);
  for (var channel = 0; channel < CHANNELS; channel++) {
    let sides = min(channelOf(west, channel) + channelOf(north, channel), 65535);
    gradient = withChannel(gradient, channel, max(sides - channelOf(northWest, channel), 0));
    activations[EXTRAS_AT + channel] = 0;
  }
  candidates = array(west, north, recalledOr(0, pixelAt(1, -1)), recalledOr(1, northWest), recalledOr(2, pixelAt(-2, 0)), gradient);
  pixelValues = vec2(0);
  pixelResiduals = vec2(0);
  pixelContext = 0;
  residualMagnitude = 0;
  stillExact = -1;
  justRight = 0;
}

fn describeSample(channel: i32) {
  let spread = spreads[channel].y;
  let base = baseOf(channel) << u32(VALUE_BITS);
  prediction = clamp(base + (linearSums[channel] >> u32(LINEAR_WEIGHT_BITS - VALUE_BITS)), 0, (plane.levels - 1) << u32(VALUE_BITS));
  var familiar = 0;
  for (var place = 0; place < SEEN_SPAN; place++) {
    seen[place] = select(0, byteAt(familiarityAddress(pixelContext, seenStart() + place)), channel >= FIRST_SEEN_CHANNEL);
    familiar += seen[place];
  }
  activations[EXTRAS_AT + 3] = log2Fixed(spread + (residualMagnitude << 6u)) - log2Fixed(spread);
  activations[EXTRAS_AT + 4] = normalisedError(prediction - base, channel) >> 1u;
  activations[EXTRAS_AT + 5] = seen[SEEN_SPAN / 2];
  activations[EXTRAS_AT + 6] = (seen[SEEN_SPAN / 2 - 1] + seen[SEEN_SPAN / 2 + 1]) >> 1u;
  activations[EXTRAS_AT + 7] = familiar >> 3u;

  var follower = -1;
  if (HAS_MEMORIES && channel > 0) {
    follower = followerOf(pixelContext);
  }
  for (var place = 0; place < POINTS; place++) {
    var value = channelOf(candidates[place], channel);
    if (channel == 1 || channel == 2) {
      value += saturated(channelOf(pixelValues, channel - 1) - channelOf(candidates[place], channel - 1));
    }
    points[place] = clamp(select(value, follower, place == FOLLOWER_POINT && follower >= 0), 0, plane.levels - 1);
    activations[EXTRAS_AT + 8 + place] = ((shiftDown(stillExact, place) & 1) + (shiftDown(justRight, place) & 1)) * (ONE / 2);
    activations[EXTRAS_AT + 16 + place] = min(normalise(magnitude(points[place] - seenStart() - SEEN_SPAN / 2), spread), EXTRA_LIMIT / 4);
  }
  activations[EXTRAS_AT + 14] = flag(follower >= 0);
  activations[EXTRAS_AT + 15] = flag(follower == points[0]);
  activations[EXTRAS_AT + 22] = flag(follower == points[2]);
  activations[EXTRAS_AT + 23] = flag(follower == points[4]);
}

fn advanceChain(channel: i32, next: i32) {
  var total = 0;
  for (var previous = 0; previous < LEAVES; previous++) {
    total += posterior[previous] * tables[CHAINS + (channel * LEAVES + previous) * LEAVES + next];
  }
  prior[next] = max(1, total >> u32(PRIOR_SHIFT));
}

/** Shifts `weights` down until their sum is below 2^15. */
fn rescaleWeights() {
  var total = 0;
  for (var leaf = 0; leaf < LEAVES; leaf++) {
    total += weights[leaf];
  }
  for (var leaf = 0; leaf < LEAVES; leaf++) {
    weights[leaf] = shiftDown(weights[leaf], max(bitLength(total) - UNIT_BITS, 0));
  }
}

fn shapeSeenLeaf() {
  let first = clamp((seenStart() << u32(VALUE_BITS)) - mean, -4096, 4096);
  let inverseScale = min(shiftDown(stride << 1u, max(-exponent, 0)), UNIT_MAX);
  var below = 0;
  for (var place = 0; place < SEEN_SPAN; place++) {
    let units = min(multiply15(min(abs(first + (place << u32(VALUE_BITS))), 2047) << 4u, inverseScale), 2047);
    let curved = min(units, 64);
    let mass = multiply15(decay(4 * (units - curved) + ((curved * curved) >> 5u)), seen[place] << 4u);
    seen[place] = below;
    below += mass;
  }
  seen[SEEN_SPAN] = below;
}

fn uniformMass() -> i32 {
  return (1i << u32(UNIT_BITS + 2)) / plane.levels;
}

fn buildMixture(channel: i32) -> CdfScale {
  var top = -32768;
  for (var leaf = 0; leaf < LEAVES; leaf++) {
    top = max(top, activations[OUTPUTS_AT + leaf]);
  }
  for (var leaf = 0; leaf < LEAVES; leaf++) {
    weights[leaf] = prior[leaf] * decay(top - activations[OUTPUTS_AT + leaf]);
  }
  rescaleWeights();

  let spread = spreads[channel].y;
  mean = prediction + ((spread * activations[OUTPUTS_AT + SHIFT_OUTPUT]) >> u32(2 * ACTIVATION_BITS - VALUE_BITS));
  for (var earlier = 0; earlier < channel; earlier++) {
    mean += (activations[OUTPUTS_AT + COUPLING_OUTPUT + earlier] * errors[earlier]) >> u32(ACTIVATION_BITS);
  }
  let sharpness = clamp(ACTIVATION_BITS * ONE - log2Fixed(spread) - activations[OUTPUTS_AT + SCALE_OUTPUT], MIN_SHARPNESS, MAX_SHARPNESS);
  exponent = (sharpness >> u32(ACTIVATION_BITS)) + 2;
  stride = shiftUp(ONE + (sharpness & (ONE - 1)), max(exponent, 0));
  shapeSeenLeaf();
  uniformRate = max(i32((u32(weights[UNIFORM_LEAF]) * u32(uniformMass())) >> 2u), 1);
  var total = uniformRate * plane.levels + weights[SEEN_LEAF] * seen[SEEN_SPAN];
  for (var leaf = 0; leaf < UNIFORM_LEAF; leaf++) {
    total += weights[leaf] * UNIT_MAX;
  }
  return cdfScale(plane.levels, total);
}

/** The row of the logistic table that the boundary below `value` falls after, and by how much. */
fn rowAt(value: i32) -> vec2<i32> {
  let reach = shiftDown(POSITION_LIMIT, max(exponent, 0));
  let away = clamp((value << u32(VALUE_BITS)) - (1i << u32(VALUE_BITS - 1)) - mean, -reach, reach);
  let position = clamp(shiftDown(away * stride, max(-exponent, 0)), -POSITION_LIMIT, POSITION_LIMIT) + POSITION_LIMIT;
  return vec2(LOGISTIC_TABLE + (position >> u32(ROW_FRACTION_BITS)) * LOGISTICS, position % (1i << u32(ROW_FRACTION_BITS)));
}

fn seenBelow(value: i32) -> i32 {
  return seen[clamp(value - seenStart(), 0, SEEN_SPAN)];
}

fn cdf(scale: CdfScale, value: i32) -> i32 {
  let row = rowAt(value);
  var mass = uniformRate * value + weights[SEEN_LEAF] * seenBelow(value);
  var rise = 0;
  for (var leaf = 0; leaf < LOGISTICS; leaf++) {
    mass += weights[leaf] * tables[row.x + leaf];
    rise += weights[leaf] * (tables[row.x + LOGISTICS + leaf] - tables[row.x + leaf]);
  }
  for (var place = 0; place < POINTS; place++) {
    mass += select(0, weights[LOGISTICS + place] * UNIT_MAX, points[place] < value);
  }
  return scaledCdf(scale, value, mass + (rise >> u32(ROW_FRACTION_BITS)) * row.y);
}

fn logisticBelow(leaf: i32, value: i32) -> i32 {
  let row = rowAt(value);
  let atRow = tables[row.x + leaf];
  let between = atRow + multiply15(tables[row.x + LOGISTICS + leaf] - atRow, row.y << u32(UNIT_BITS - ROW_FRACTION_BITS));
  return select(select(between, UNIT_MAX, value == plane.levels), 0, value == 0);
}

fn updatePosterior(value: i32) {
  for (var leaf = 0; leaf < LOGISTICS; leaf++) {
    weights[leaf] = weights[leaf] * (logisticBelow(leaf, value + 1) - logisticBelow(leaf, value)) + 1;
  }
  for (var place = 0; place < POINTS; place++) {
    weights[LOGISTICS + place] = select(0, weights[LOGISTICS + place] * UNIT_MAX, points[place] == value) + 1;
  }
  weights[UNIFORM_LEAF] = weights[UNIFORM_LEAF] * min(uniformMass() >> 2u, UNIT_MAX) + 1;
  weights[SEEN_LEAF] = weights[SEEN_LEAF] * (seenBelow(value + 1) - seenBelow(value)) + 1;
  rescaleWeights();
  for (var leaf = 0; leaf < LEAVES; leaf++) {
    posterior[leaf] = weights[leaf];
  }
}

fn finishSample(channel: i32, value: i32) {
  let fixed = value << u32(VALUE_BITS);
  let residual = toResidual(fixed - prediction + (1i << u32(VALUE_BITS - RESIDUAL_BITS - 1)));
  pixelValues = withChannel(pixelValues, channel, value);
  pixelResiduals = withChannel(pixelResiduals, channel, residual);
  residualMagnitude += abs(residual);
  errors[channel] = fixed - mean;
  activations[EXTRAS_AT + channel] = normalisedError(fixed - mean, channel);
  for (var later = channel + 1; later < CHANNELS; later++) {
    linearSums[later] += memory[linearWeightsOf(later) + CHANNELS * LINEAR_SIZE + channel] * (value - baseOf(channel));
  }
  if (channel >= FIRST_SEEN_CHANNEL) {
    markSeen(channel, pixelContext, value);
  }
  if (HAS_MEMORIES) {
    memory[followerAddress(pixelContext)] = ((pixelContext | 1) << 16u) | value;
  }
  pixelContext = nextContext(pixelContext, value);
  justRight = 0;
  for (var place = 0; place < POINTS; place++) {
    stillExact &= ~shiftUp(i32(channelOf(candidates[place], channel) != value), place);
    justRight |= shiftUp(i32(points[place] == value), place);
  }
}

fn codeSample(channel: i32) {
  let scale = buildMixture(channel);
  var value = channelOf(loadPair(pixelAddress(vec2(x, y))), channel);
  if (DECODES) {
    for (var above = plane.levels; above - value > 1; ) {
      let middle = (value + above) >> 1u;
      if (cdf(scale, middle) <= i32(stateSlot)) {
        value = middle;
      } else {
        above = middle;
      }
    }
  }
  codeSymbol(cdf(scale, value), cdf(scale, value + 1));
  updatePosterior(value);
  finishSample(channel, value);
}
