// The shape of the network that the flow kernels are working with.

export let channels: i32 = 0;
export let hasMemories: bool = false;
export let hasShortcut: bool = false;
export let differenceRadius: i32 = 0;
export let residualRadius: i32 = 0;
export let linearRadius: i32 = 0;
export let firstSeenChannel: i32 = 0;
export let headExtras: i32 = 0;

export function setArchitecture(
  channelCount: i32,
  memories: bool,
  shortcut: bool,
  difference: i32,
  residual: i32,
  linear: i32,
  firstSeen: i32,
  extras: i32,
): void {
  channels = channelCount;
  hasMemories = memories;
  hasShortcut = shortcut;
  differenceRadius = difference;
  residualRadius = residual;
  linearRadius = linear;
  firstSeenChannel = firstSeen;
  headExtras = extras;
}

/** How far the windows of samples and residuals reach. The candidates need 2. */
export function windowRadius(): i32 {
  return max(max(differenceRadius, residualRadius), max(linearRadius, 2));
}
