// Samples to and from the bytes that files hold them in.

import type { Samples } from '../../image.js';

export interface Packing {
  /** 1, 2, 4, 8 or 16. Below 8, the first sample is in a byte's highest bits. */
  bits: number;
  isBigEndian?: boolean;
  /** Signed samples are offset by half their range, which keeps their order. */
  isSigned?: boolean;
}

export function rowBytes(samples: number, bits: number): number {
  return Math.ceil((samples * bits) / 8);
}

/** The bits of a row's last byte that no sample takes. */
export function spareBitsMask(rowBits: number): number {
  return (1 << ((8 - (rowBits % 8)) % 8)) - 1;
}

/** Always a copy. */
export function unpackSamples(bytes: Uint8Array, { bits, isBigEndian, isSigned }: Packing): Samples {
  if (bits === 8) return isSigned ? bytes.map((byte) => byte ^ 0x80) : new Uint8Array(bytes);
  if (bits === 16) {
    const words = new Uint16Array(bytes.length >> 1);
    const [high, low] = isBigEndian ? [0, 1] : [1, 0];
    const offset = isSigned ? 0x8000 : 0;
    for (let at = 0; at < words.length; at++) words[at] = ((bytes[2 * at + high] << 8) | bytes[2 * at + low]) ^ offset;
    return words;
  }
  const samples = new Uint8Array((bytes.length * 8) / bits);
  for (let at = 0, next = 0; at < bytes.length; at++) {
    for (let shift = 8 - bits; shift >= 0; shift -= bits) samples[next++] = (bytes[at] >> shift) & ((1 << bits) - 1);
  }
  return samples;
}

/** May share memory with `samples`. */
export function packSamples(samples: Samples, { bits, isBigEndian, isSigned }: Packing): Uint8Array {
  if (bits === 8 && !isSigned && samples instanceof Uint8Array) return samples;
  const bytes = new Uint8Array(rowBytes(samples.length, bits));
  const offset = isSigned ? 1 << (bits - 1) : 0;
  if (bits === 16) {
    const [high, low] = isBigEndian ? [0, 1] : [1, 0];
    for (let at = 0; at < samples.length; at++) {
      bytes[2 * at + high] = (samples[at] ^ offset) >> 8;
      bytes[2 * at + low] = samples[at];
    }
    return bytes;
  }
  for (let at = 0, next = 0; at < bytes.length; at++) {
    for (let shift = 8 - bits; shift >= 0; shift -= bits)
      bytes[at] |= ((samples[next++] ^ offset) & ((1 << bits) - 1)) << shift;
  }
  return bytes;
}

/** Rows that each start on a byte. */
export function packRows(samples: Samples, rowSamples: number, packing: Packing): Uint8Array {
  if ((rowSamples * packing.bits) % 8 === 0) return packSamples(samples, packing);
  const stride = rowBytes(rowSamples, packing.bits);
  const bytes = new Uint8Array((samples.length / rowSamples) * stride);
  for (let row = 0; row * stride < bytes.length; row++) {
    bytes.set(packSamples(samples.subarray(row * rowSamples, (row + 1) * rowSamples), packing), row * stride);
  }
  return bytes;
}

export function unpackRows(bytes: Uint8Array, rowSamples: number, packing: Packing): Samples {
  const samples = unpackSamples(bytes, packing);
  const stride = (rowBytes(rowSamples, packing.bits) * 8) / packing.bits;
  if (stride === rowSamples) return samples;
  const rows = samples.length / stride;
  for (let row = 1; row < rows; row++) samples.copyWithin(row * rowSamples, row * stride, row * stride + rowSamples);
  return samples.subarray(0, rows * rowSamples);
}

/** Replaces each sample, in place, by its entry in the table. */
export function remap(samples: Samples, table: Uint8Array | undefined): Samples {
  if (table) for (let at = 0; at < samples.length; at++) samples[at] = table[samples[at]];
  return samples;
}

export function swapRedAndBlue(samples: Samples, channels: number): void {
  for (let at = 0; at < samples.length; at += channels) {
    const first = samples[at];
    samples[at] = samples[at + 2];
    samples[at + 2] = first;
  }
}
