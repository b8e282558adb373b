// A flow's trunk and its head per channel. A head's input row is the trunk's output, then extras.

import { MAX_CHANNELS } from '../../../src/flow/constants';
import { Stack } from '../layers/stack';

const HEADS = memory.data(MAX_CHANNELS * 4, 16);

export let trunk: Stack = changetype<Stack>(0);
let headCount: i32 = 0;

export function head(channel: i32): Stack {
  return load<Stack>(HEADS + channel * 4);
}

/**
 * Each list of widths is i32 ended by 0, and a head's includes its last layer. Deltas are kept for
 * the last `depth` layers, counted along a head and then the trunk.
 */
export function openNetwork(
  parameters: usize,
  inputs: usize,
  trunkWidths: usize,
  heads: i32,
  extras: usize,
  headWidths: usize,
  rows: usize,
  depth: i32,
): void {
  trunk = Stack.create(parameters, inputs, trunkWidths, 0, rows);
  headCount = heads;
  for (let channel = 0; channel < heads; channel++) {
    const start = channel === 0 ? trunk.end : head(channel - 1).end;
    store<Stack>(HEADS + channel * 4, Stack.create(start, trunk.last.outputs + extras, headWidths, -32768, rows));
    head(channel).keepDeltas(depth);
  }
  // Heads that keep no inputs for learning share their rows, so the trunk's outputs are copied once.
  for (let channel = 1; channel < heads && depth < head(0).count; channel++) {
    head(channel).first.inputRows = head(0).first.inputRows;
  }
  trunk.keepDeltas(min(depth - head(0).count, trunk.count));
}

export function packNetwork(): void {
  trunk.pack();
  for (let channel = 0; channel < headCount; channel++) head(channel).pack();
}

/** Where a head's extra inputs go in a row. */
export function extrasOffset(channel: i32, row: usize): usize {
  return row * head(channel).first.stride + trunk.last.outputs * 2;
}

/** The rows' extras must be in place. */
export function runHead(channel: i32, firstRow: usize, rows: usize): void {
  const bytes = trunk.last.outputs * 2;
  const stride = head(channel).first.stride;
  let from = trunk.last.outputRow(firstRow);
  let to = head(channel).first.inputRow(firstRow);
  const isCopied = channel > 0 && !head(channel).first.keepsInputs;
  for (let left = isCopied ? 0 : rows; left > 0; left--, from += bytes, to += stride) {
    for (let at: usize = 0; at < bytes; at += 16) v128.store(to + at, v128.load(from + at));
  }
  head(channel).forward(firstRow, rows);
}

/** The trunk's deltas are the heads', added with saturation from channel 0 on. */
export function gatherTrunkDeltas(rows: usize): void {
  const bytes = trunk.last.outputs * 2;
  memory.fill(trunk.last.outputDeltas, 0, rows * bytes);
  for (let channel = 0; channel < headCount; channel++) {
    const stride = head(channel).first.stride;
    let from = head(channel).first.inputDeltas;
    let to = trunk.last.outputDeltas;
    for (let left = rows; left > 0; left--, from += stride, to += bytes) {
      for (let at: usize = 0; at < bytes; at += 16) {
        v128.store(to + at, i16x8.add_sat_s(v128.load(to + at), v128.load(from + at)));
      }
    }
  }
}
