// The trunk's inputs and the dense layers, shared among a workgroup. All activations lie in one
// array: the trunk's inputs, two areas for hidden layers, a head's inputs, and its outputs.
// A layer in `tables` is (inputs, outputs, from, to, floor, address of its biases and weights).

const LAYER_WORDS = 6;
const DIFFERENCE_SIZE = 2 * DIFFERENCE_RADIUS * (DIFFERENCE_RADIUS + 1);
const RESIDUAL_SIZE = 2 * RESIDUAL_RADIUS * (RESIDUAL_RADIUS + 1);
const LINEAR_SIZE = 2 * LINEAR_RADIUS * (LINEAR_RADIUS + 1);
const CHANNEL_INPUTS = DIFFERENCE_SIZE + RESIDUAL_SIZE + CHANNEL_SCALARS;
const FIRST_CHANNEL_INPUT = SHARED_INPUTS + select(0, MEMORY_INPUTS, HAS_MEMORIES);

var<workgroup> activations: array<i32, OUTPUTS_AT + HEAD_OUTPUTS>;
var<workgroup> linearTerms: array<i32, CHANNELS * LINEAR_SIZE>;
var<workgroup> linearSums: array<i32, MAX_CHANNELS>;
/** Per channel, the spreads of its differences and of its residuals. */
var<workgroup> spreads: array<vec2<i32>, MAX_CHANNELS>;

fn saturated(value: i32) -> i32 {
  return clamp(value, -32768, 32767);
}

fn magnitude(value: i32) -> i32 {
  return min(abs(value), 32767);
}

fn flag(isSet: bool) -> i32 {
  return select(0, ONE, isSet);
}

fn mantissa(value: i32) -> i32 {
  return i32(u32(shiftUp(value, countLeadingZeros(value))) >> 17u);
}

fn log2Fixed(value: i32) -> i32 {
  return (bitLength(value) - 2) * ONE + (mantissa(value) >> u32(14 - ACTIVATION_BITS));
}

fn normalise(value: i32, spread: i32) -> i32 {
  return saturated(shiftDown(value * ((1i << 28u) / mantissa(spread)), bitLength(spread) - 1));
}

fn ramp(at: i32, count: i32) -> i32 {
  return ((at * (((2i * ONE) << 20u) / count)) >> 20u) - ONE;
}

fn baseOf(channel: i32) -> i32 {
  return (channelOf(pixelAt(-1, 0), channel) + channelOf(pixelAt(0, -1), channel)) >> 1u;
}

fn differenceAt(radius: i32, place: i32, channel: i32) -> i32 {
  let offset = windowOffset(radius, place);
  return saturated(channelOf(pixelAt(offset.x, offset.y), channel) - baseOf(channel));
}

fn linearWeightsOf(channel: i32) -> i32 {
  return memory[plane.record + LINEAR_WEIGHTS] + channel * CHANNELS * LINEAR_SIZE + channel * (channel - 1) / 2;
}

fn gatherWindows(thread: i32) {
  for (var index = thread; index < CHANNELS * CHANNEL_INPUTS; index += GROUP_SIZE) {
    let channel = index / CHANNEL_INPUTS;
    let place = index % CHANNEL_INPUTS;
    var value = 0;
    if (place < DIFFERENCE_SIZE) {
      let isChroma = CHANNELS >= 3 && (channel == 1 || channel == 2);
      value = saturated(differenceAt(DIFFERENCE_RADIUS, place, channel) - select(0, differenceAt(DIFFERENCE_RADIUS, place, 0), isChroma));
    } else if (place < DIFFERENCE_SIZE + RESIDUAL_SIZE) {
      let offset = windowOffset(RESIDUAL_RADIUS, place - DIFFERENCE_SIZE);
      value = residualAt(offset.x, offset.y, channel);
    }
    activations[FIRST_CHANNEL_INPUT + index] = value;
  }
  for (var index = thread; index < CHANNELS * LINEAR_SIZE; index += GROUP_SIZE) {
    linearTerms[index] = differenceAt(LINEAR_RADIUS, index % LINEAR_SIZE, index / LINEAR_SIZE);
  }
}

fn weightedMagnitude(first: i32, count: i32, weights: i32) -> i32 {
  var total = 0;
  for (var place = 0; place < count; place++) {
    total += magnitude(activations[first + place]) * tables[weights + place];
  }
  return total;
}

fn summariseChannel(channel: i32) {
  let first = FIRST_CHANNEL_INPUT + channel * CHANNEL_INPUTS;
  let ofDifferences = weightedMagnitude(first, DIFFERENCE_SIZE, DIFFERENCE_WEIGHTS) + DIFFERENCE_SPREAD_FLOOR;
  let ofResiduals = weightedMagnitude(first + DIFFERENCE_SIZE, RESIDUAL_SIZE, RESIDUAL_WEIGHTS) + RESIDUAL_SPREAD_FLOOR;
  spreads[channel] = vec2(ofDifferences, ofResiduals);
  let scalars = first + DIFFERENCE_SIZE + RESIDUAL_SIZE;
  activations[scalars] = min(log2Fixed(ofResiduals), 14 * ONE) - 9 * ONE;
  activations[scalars + 1] = log2Fixed(ofDifferences) - log2Fixed(ofResiduals) + ONE;
  activations[scalars + 2] = ramp(baseOf(channel), plane.levels);
  activations[scalars + 3] = memory[plane.record + EVIDENCE + channel] >> 6u;
  let weights = linearWeightsOf(channel);
  var total = 0;
  for (var index = 0; index < CHANNELS * LINEAR_SIZE; index++) {
    total += linearTerms[index] * memory[weights + index];
  }
  linearSums[channel] = total;
}

fn normaliseWindows(thread: i32) {
  for (var index = thread; index < CHANNELS * CHANNEL_INPUTS; index += GROUP_SIZE) {
    let place = index % CHANNEL_INPUTS;
    let own = spreads[index / CHANNEL_INPUTS];
    if (place < DIFFERENCE_SIZE + RESIDUAL_SIZE) {
      activations[FIRST_CHANNEL_INPUT + index] = normalise(activations[FIRST_CHANNEL_INPUT + index], select(own.y, own.x, place < DIFFERENCE_SIZE));
    }
  }
}

fn fillSharedInputs(missedShortcut: bool) {
  let w = tagAt(-1, 0);
  let nw = tagAt(-1, -1);
  let n = tagAt(0, -1);
  let ne = tagAt(1, -1);
  var inputs = array(
    flag(tagAt(-2, 0) == w), flag(w == nw), flag(tagAt(-2, -1) == nw), flag(nw == n),
    flag(tagAt(0, -2) == n), flag(n == w), flag(ne == n), flag(tagAt(2, -1) == ne),
    ramp(x, plane.width), ramp(y, plane.height), flag(x == 0), flag(y == 0),
    flag(x == plane.width - 1), flag(y == 1), flag(missedShortcut), (min(log2Fixed(plane.levels), 9 * ONE) - 8 * ONE) >> 2u,
  );
  for (var index = 0; index < SHARED_INPUTS; index++) {
    activations[index] = inputs[index];
  }
}

fn fillMemoryInputs() {
  var flags = (hitsAt(-1, 0) | (hitsAt(-1, -1) << 4u) | (hitsAt(0, -1) << 8u) | (hitsAt(1, -1) << 12u)) << 16u;
  flags |= i32(streaks[1] > 4) << 15u;
  let west = pixelAt(-1, 0);
  let north = pixelAt(0, -1);
  for (var which = 0; which < MEMORIES; which++) {
    let pixel = recalls[which];
    let next = (which + 1) % MEMORIES;
    let agrees = (streaks[next] > 0) & all(recalls[next] == pixel);
    let own = 1 + 2 * i32(streaks[which] > 1) + 4 * i32(all(pixel == west)) + 8 * i32(all(pixel == north)) + 16 * i32(agrees);
    flags |= shiftUp(select(0, own, streaks[which] > 0), 5 * which);
  }
  for (var index = 0; index < MEMORY_INPUTS; index++) {
    activations[SHARED_INPUTS + index] = (shiftDown(flags, index) & 1) * ONE;
  }
}

/** Each thread takes every GROUP_SIZEth output, so neighbours read neighbouring weights. */
fn runLayers(thread: i32, first: i32, count: i32) {
  for (var layer = first * LAYER_WORDS; layer < (first + count) * LAYER_WORDS; layer += LAYER_WORDS) {
    let outputs = tables[layer + 1];
    for (var output = thread; output < outputs; output += GROUP_SIZE) {
      let column = tables[layer + 5] + output;
      var total = tables[column];
      for (var input = 0; input < tables[layer]; input += 2) {
        let pair = tables[column + (input / 2 + 1) * outputs];
        let at = tables[layer + 2] + input;
        total += activations[at] * ((pair << 16u) >> 16u) + activations[at + 1] * (pair >> 16u);
      }
      activations[tables[layer + 3] + output] = clamp(total >> u32(PARAMETER_BITS), tables[layer + 4], 32767);
    }
    workgroupBarrier();
  }
}
