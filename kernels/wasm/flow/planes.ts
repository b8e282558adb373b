// What has been coded so far: a window per channel and use, one of pixel tags, and two rows of
// whole pixels. Samples are stored less 32,768, so that signed saturating differences are right.

import { MAX_CHANNELS, TAG_RADIUS } from '../../../src/flow/constants';
import { allocateZeros } from '../arena';
import { channels, differenceRadius, linearRadius, residualRadius, width } from './setup';
import { WINDOW_BYTES, Window } from './window';

export const SAMPLE_BIAS: i32 = 32768;

const WINDOWS = memory.data((1 + 3 * MAX_CHANNELS) * WINDOW_BYTES, 16);

/** A pixel is four u16 in a u64. Each row has a margin of two on the left and one on the right. */
let row: usize = 0;
let rowAbove: usize = 0;

function windowAt(index: i32): Window {
  return changetype<Window>(WINDOWS + index * WINDOW_BYTES);
}

export function tagWindow(): Window {
  return windowAt(0);
}

export function differenceWindow(channel: i32): Window {
  return windowAt(1 + channel * 3);
}

export function linearWindow(channel: i32): Window {
  return windowAt(2 + channel * 3);
}

export function residualWindow(channel: i32): Window {
  return windowAt(3 + channel * 3);
}

export function pixelInRow(x: i32): u64 {
  return load<u64>(row + x * 8);
}

export function pixelAbove(x: i32): u64 {
  return load<u64>(rowAbove + x * 8);
}

export function channelOf(pixel: u64, channel: i32): i32 {
  return i32(pixel >> (channel * 16)) & 0xffff;
}

export function openPlanes(): void {
  tagWindow().open(TAG_RADIUS, 0);
  for (let channel = 0; channel < channels; channel++) {
    differenceWindow(channel).open(differenceRadius, -SAMPLE_BIAS);
    linearWindow(channel).open(linearRadius, -SAMPLE_BIAS);
    residualWindow(channel).open(residualRadius, 0);
  }
  row = allocateZeros((width + 4) * 8) + 16;
  rowAbove = allocateZeros((width + 4) * 8) + 16;
}

/** `residuals` is packed like `pixel`. */
export function pushPixel(x: i32, y: i32, pixel: u64, residuals: u64, tag: i32): void {
  store<u64>(row + x * 8, pixel);
  tagWindow().push(x, tag);
  for (let channel = 0; channel < channels; channel++) {
    const biased = channelOf(pixel, channel) - SAMPLE_BIAS;
    differenceWindow(channel).push(x, biased);
    linearWindow(channel).push(x, biased);
    residualWindow(channel).push(x, channelOf(residuals, channel));
  }
  if (x === 0 || y === 0) extendEdges(x, y, pixel);
}

function extendEdges(x: i32, y: i32, pixel: u64): void {
  for (let index = 0; index <= channels * 3; index++) windowAt(index).extend(x, y);
  if (x === 0) v128.store(row - 16, i64x2.splat(pixel));
  if (y === 0) for (let at = x; at <= x + 2; at++) store<u64>(rowAbove + at * 8, pixel);
}

export function nextRow(): void {
  for (let index = 0; index <= channels * 3; index++) windowAt(index).nextRow();
  const finished = row;
  row = rowAbove;
  rowAbove = finished;
  store<u64>(finished + width * 8, pixelAbove(width - 1));
  v128.store(row - 16, v128.load64_splat(finished));
}
