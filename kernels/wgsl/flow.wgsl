// Codes planes with a flow network, one workgroup a plane. A dispatch codes as many pixels as its
// loop budget allows, and leaves its place in the plane's record for the next.

const SHORTCUT_COST = 80;

/** The pixel that needs the network next, or -1 when this dispatch is over. */
var<workgroup> nextPixel: i32;

var<private> budget: i32;
/** How many pixels in a row shortcuts have just coded. */
var<private> run: i32;

/** Codes pixels by shortcut up to one that needs the network, and prepares for that. */
fn seekPixel() -> i32 {
  while (y < plane.height && budget > 0) {
    let outcome = tryShortcut(run);
    if (outcome == SHORTCUT_HIT) {
      budget -= SHORTCUT_COST;
      run++;
      continue;
    }
    for (var leaf = 0; leaf < LEAVES && (x == 0 || run > 0); leaf++) {
      posterior[leaf] = UNIT_MAX / LEAVES;
    }
    fillSharedInputs(outcome == SHORTCUT_MISS);
    if (HAS_MEMORIES) {
      fillMemoryInputs();
    }
    startPixel();
    budget -= PIXEL_COST;
    run = 0;
    return y * plane.width + x;
  }
  return -1;
}

fn rememberPixel() {
  var hits = 0;
  for (var which = 0; which < MEMORIES && HAS_MEMORIES; which++) {
    hits |= remember(which, pixelValues);
  }
  finishPixel(pixelValues, pixelResiduals, hits);
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) index: u32) {
  let thread = i32(index);
  let record = recordOf(i32(group.x));
  let size = vec2(memory[record + WIDTH], memory[record + HEIGHT]);
  plane = Plane(record, size.x, size.y, memory[record + LEVEL_COUNT], bitLength(size.x * size.y - 1));
  x = memory[record + PROGRESS] % size.x;
  y = memory[record + PROGRESS] / size.x;
  run = memory[record + SHORTCUT_RUN];
  budget = LOOP_BUDGET - PIXEL_COST + 1;
  loadCoder(record);
  if (thread < LEAVES) {
    posterior[thread] = memory[record + POSTERIOR + thread];
  }
  workgroupBarrier();

  loop {
    if (thread == 0) {
      nextPixel = seekPixel();
    }
    storageBarrier();
    let pixel = workgroupUniformLoad(&nextPixel);
    if (pixel < 0) {
      break;
    }
    x = pixel % size.x;
    y = pixel / size.x;
    gatherWindows(thread);
    workgroupBarrier();
    if (thread < CHANNELS) {
      summariseChannel(thread);
    }
    workgroupBarrier();
    normaliseWindows(thread);
    workgroupBarrier();
    runLayers(thread, 0, TRUNK_LAYERS);
    for (var channel = 0; channel < CHANNELS; channel++) {
      if (thread == 0) {
        describeSample(channel);
      }
      if (thread >= GROUP_SIZE - LEAVES) {
        advanceChain(channel, thread - (GROUP_SIZE - LEAVES));
      }
      workgroupBarrier();
      runLayers(thread, TRUNK_LAYERS + channel * HEAD_LAYERS, HEAD_LAYERS);
      if (thread == 0) {
        codeSample(channel);
      }
      workgroupBarrier();
    }
    if (thread == 0) {
      rememberPixel();
    }
  }

  if (thread < LEAVES) {
    memory[record + POSTERIOR + thread] = posterior[thread];
  }
  if (thread == 0) {
    saveCoder(record);
    memory[record + PROGRESS] = y * size.x + x;
    memory[record + SHORTCUT_RUN] = run;
    if (y < size.y) {
      memory[UNFINISHED] = 1;
    }
  }
}
