// The coded neighbours of a pixel in one 16-bit plane, laid out to load as whole vectors: first
// the `radius` pixels to the west, then the rows above, column by column. The rows above are
// stored in that order too, so a window is one contiguous run. Going down a row moves the start
// on by one entry, which drops each column's oldest value and frees a place for its newest.

import { MAX_RADIUS } from '../../../src/flow/constants';
import { allocateZeros } from '../arena';
import { height, width } from './setup';

const LEADING_LANES = memory.data<i16>([-1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0], 16);
const MARGIN_BYTES: usize = (MAX_RADIUS + 1) * 2;

export const WINDOW_BYTES: usize = 16;

@unmanaged
export class Window {
  private above: usize = 0;
  private row: usize = 0;
  private radius: i32 = 0;

  /** `blank` is what the first pixel sees. */
  open(radius: i32, blank: i32): void {
    const entries = (width + 2 * radius + 2) * radius + height + 8;
    this.above = allocateZeros(MARGIN_BYTES + entries * 2) + MARGIN_BYTES;
    this.row = allocateZeros(MARGIN_BYTES + width * 2) + MARGIN_BYTES;
    this.radius = radius;
    this.fillWestMargin(blank);
    this.fillColumns(-radius, radius, blank);
  }

  firstVector(x: i32): v128 {
    const west = v128.load(this.row + (x - this.radius) * 2);
    const westLanes = v128.load(LEADING_LANES + 16 - this.radius * 2);
    return v128.bitselect(west, v128.load(this.vectors(x)), westLanes);
  }

  /** The address at which every vector but the first can be loaded. */
  vectors(x: i32): usize {
    return this.above + (x - 1) * this.radius * 2;
  }

  west(x: i32): i32 {
    return load<i16>(this.row + x * 2 - 2);
  }

  north(x: i32): i32 {
    return load<i16>(this.above + (x + this.radius + 1) * this.radius * 2 - 2);
  }

  push(x: i32, value: i32): void {
    store<i16>(this.row + x * 2, value);
  }

  /** On the top and left edges, spreads a value just pushed to the places outside the plane. */
  extend(x: i32, y: i32): void {
    const value = this.west(x + 1);
    if (x === 0) this.fillWestMargin(value);
    if (y === 0) this.fillColumns(x === 0 ? -this.radius : x, x + this.radius + 1, value);
  }

  nextRow(): void {
    const radius = this.radius;
    const row = this.row;
    let newest = this.above + radius * 2;
    for (let x = -radius; x < width + radius; x++) {
      store<i16>(newest, load<i16>(row + min(x, width - 1) * 2));
      newest += radius * 2;
    }
    this.above += 2;
  }

  private fillWestMargin(value: i32): void {
    v128.store(this.row - MARGIN_BYTES, i16x8.splat(i16(value)));
  }

  private fillColumns(first: i32, last: i32, value: i32): void {
    const radius = this.radius;
    for (let at = (first + radius) * radius; at < (last + radius + 1) * radius; at++) {
      store<i16>(this.above + at * 2, value);
    }
  }
}
