import type { RansExports } from './exports.js';
import type { Machine } from './machine.js';

/** A start and a frequency. A list of them needs room for one more, where its bytes will end. */
export const SYMBOL_BYTES = 8;

/** Runs rANS over the symbols, which it overwrites, and copies the bytes out. */
export function takeStream(machine: Machine<RansExports>, first: number, end: number): Uint8Array {
  const start = machine.kernels.encodeSymbols(first, end);
  return machine.view(Uint8Array, start, end + SYMBOL_BYTES - start).slice();
}
