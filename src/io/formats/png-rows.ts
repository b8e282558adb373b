// PNG's row filters and its interlacing.

import type { Image } from '../../image.js';
import { rowBytes } from '../samples.js';
import type { PngHeader } from './png-chunks.js';

export const NO_FILTER = 0;
export const SUB = 1;
export const UP = 2;
export const AVERAGE = 3;
export const PAETH = 4;

/** The pixels that one pass holds: every so-manyth from a start, across and down. */
export interface Pass {
  left: number;
  top: number;
  across: number;
  down: number;
  width: number;
  height: number;
}

const ADAM7 = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
];

export function passesOf({ width, height, isInterlaced }: PngHeader): Pass[] {
  return (isInterlaced ? ADAM7 : [[0, 0, 1, 1]])
    .map(([left, top, across, down]) => ({
      left,
      top,
      across,
      down,
      width: Math.ceil((width - left) / across),
      height: Math.ceil((height - top) / down),
    }))
    .filter((pass) => pass.width > 0 && pass.height > 0);
}

export function passRowBytes(header: PngHeader, width: number): number {
  return rowBytes(width * header.channels, header.bits);
}

/** Copies between a pass's own pixels and their places in the whole image. */
export function copyPass(whole: Image, part: Image['data'], pass: Pass, intoWhole: boolean): void {
  const { data, channels } = whole;
  for (let y = 0, at = 0; y < pass.height; y++) {
    for (let x = 0; x < pass.width; x++) {
      const pixel = ((pass.top + y * pass.down) * whole.width + pass.left + x * pass.across) * channels;
      for (let channel = 0; channel < channels; channel++, at++) {
        if (intoWhole) data[pixel + channel] = part[at];
        else part[at] = data[pixel + channel];
      }
    }
  }
}

/** Free of branches, which noisy pixels would mispredict. */
function paeth(left: number, above: number, corner: number): number {
  const low = above + ((left - above) & ((left - above) >> 31));
  const high = left + above - low;
  const threshold = 3 * corner - left - above;
  const middle = low + ((corner - low) & ((threshold - high) >> 31));
  return high + ((middle - high) & ((low - threshold) >> 31));
}

/**
 * Writes `from` plus `sign` times each byte's prediction from `row`, the unfiltered bytes. So -1
 * filters `row`, and 1 with `to` as the `row` undoes that. `step` is the bytes in a pixel.
 */
export function applyFilter(
  filter: number,
  sign: number,
  to: Uint8Array,
  from: Uint8Array,
  row: Uint8Array,
  above: Uint8Array,
  step: number,
): void {
  const length = from.length;
  for (let at = 0; at < step; at++)
    to[at] = from[at] + sign * (filter < UP ? 0 : above[at] >> (filter === AVERAGE ? 1 : 0));
  if (filter === NO_FILTER) to.set(from);
  else if (filter === SUB) for (let at = step; at < length; at++) to[at] = from[at] + Math.imul(sign, row[at - step]);
  else if (filter === UP) for (let at = step; at < length; at++) to[at] = from[at] + Math.imul(sign, above[at]);
  else if (filter === AVERAGE)
    for (let at = step; at < length; at++) to[at] = from[at] + Math.imul(sign, (row[at - step] + above[at]) >> 1);
  else
    for (let at = step; at < length; at++)
      to[at] = from[at] + Math.imul(sign, paeth(row[at - step], above[at], above[at - step]));
}
