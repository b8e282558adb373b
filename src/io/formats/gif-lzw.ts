// GIF's LZW: codes of growing width, lowest bit first. sharp cannot give or take palette indices.

import { ByteWriter } from '../../format/bytes.js';
import { bitLength } from '../../numbers.js';
import { corrupt } from '../image-file.js';

const MAX_CODES = 4096;
const MAX_CODE_BITS = 12;

/** A phrase is an earlier stretch of the output, so the table holds only where and how long. */
export function decodeLzw(bytes: Uint8Array, rootBits: number, count: number): { indices: Uint8Array; unread: number } {
  // A code takes at least three bits and gives at most 4,096 pixels.
  if (count > bytes.length * 3 * MAX_CODES) throw corrupt('GIF', 'it has too little image data for its size');
  const indices = new Uint8Array(count);
  const clear = 1 << rootBits;
  const starts = new Uint32Array(MAX_CODES);
  const lengths = new Uint16Array(MAX_CODES);
  let [free, width, at, held, heldBits, written] = [clear + 2, rootBits + 1, 0, 0, 0, 0];
  let lastLength = 0;
  while (true) {
    for (; heldBits < width && at < bytes.length; heldBits += 8) held |= bytes[at++] << heldBits;
    const code = held & ((1 << width) - 1);
    if (heldBits < width || code === clear + 1) break;
    held >>= width;
    heldBits -= width;
    if (code === clear) {
      [free, width, lastLength] = [clear + 2, rootBits + 1, 0];
      continue;
    }
    if (written === count) return { indices, unread: bytes.length - at };
    if (lastLength > 0 && free < MAX_CODES) {
      starts[free] = written - lastLength;
      lengths[free++] = lastLength + 1;
      width = Math.min(bitLength(free), MAX_CODE_BITS);
    }
    lastLength = code < clear ? 1 : lengths[code];
    if (code >= free || written + lastLength > count) throw corrupt('GIF', 'its image data are invalid');
    if (code < clear) indices[written++] = code;
    else for (let from = starts[code]; from < starts[code] + lastLength; from++) indices[written++] = indices[from];
  }
  if (written < count) throw corrupt('GIF', 'it has too little image data for its size');
  return { indices, unread: bytes.length - at };
}

export function encodeLzw(indices: Uint8Array, rootBits: number): Uint8Array {
  const output = new ByteWriter();
  const clear = 1 << rootBits;
  const longer = new Map<number, number>();
  let [free, held, heldBits] = [clear + 2, 0, 0];
  const emit = (code: number): void => {
    held |= code << heldBits;
    for (heldBits += Math.min(bitLength(free - 1), MAX_CODE_BITS); heldBits >= 8; heldBits -= 8, held >>= 8)
      output.byte(held);
  };
  emit(clear);
  let phrase = indices[0];
  for (const index of indices.subarray(1)) {
    const known = longer.get(256 * phrase + index);
    if (known === undefined) {
      emit(phrase);
      longer.set(256 * phrase + index, free++);
    }
    phrase = known ?? index;
    if (free < MAX_CODES) continue;
    emit(clear);
    longer.clear();
    free = clear + 2;
  }
  emit(phrase);
  free++;
  emit(clear + 1);
  return (heldBits > 0 ? output.byte(held) : output).finish();
}
