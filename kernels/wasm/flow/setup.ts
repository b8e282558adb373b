// The network and the plane that the flow kernels are working on.

import { CHANNEL_SCALARS, MEMORY_INPUTS, SHARED_INPUTS } from '../../../src/flow/constants';
import { bitLength } from '../simd';

export let channels: i32 = 0;
export let hasMemories: bool = false;
export let hasShortcut: bool = false;
export let differenceRadius: i32 = 0;
export let residualRadius: i32 = 0;
export let linearRadius: i32 = 0;
export let firstSeenChannel: i32 = 0;
export let headExtras: i32 = 0;
export let inputCount: i32 = 0;

export let width: i32 = 0;
export let height: i32 = 0;
/** Samples are in [0, levels). */
export let levels: i32 = 0;
/** Hash tables grow with this, the bits needed to number the plane's pixels. */
export let areaBits: i32 = 0;

export function windowSize(radius: i32): i32 {
  return 2 * radius * (radius + 1);
}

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
  const perChannel = windowSize(difference) + windowSize(residual) + CHANNEL_SCALARS;
  inputCount = SHARED_INPUTS + (memories ? MEMORY_INPUTS : 0) + channels * perChannel;
}

export function setPlane(planeWidth: i32, planeHeight: i32, planeLevels: i32): void {
  width = planeWidth;
  height = planeHeight;
  levels = planeLevels;
  areaBits = bitLength(width * height - 1);
}
