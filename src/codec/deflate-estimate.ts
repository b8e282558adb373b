// A low estimate of what deflate would make of some bytes, from a few short windows of them.

import { mixHash } from '../flow/hash.js';
import { viewOf } from '../format/bytes.js';
import { bitLength, clamp, roughLog2, sum } from '../numbers.js';

const REACH = 2 ** 15;
const WINDOW = 128;
/** Before a window, only every so many places are indexed, which still finds the long matches. */
const INDEX_STEP = 16;
const LONG_KEY = 16;
const LEAST_MATCH = 3;
/** Deflate's longest match is 258 bytes, and takes two bits at best. */
const LEAST_BITS_PER_BYTE = 2 / 258;

/** The last place of each long and each short key. It is kept because small images come in thousands. */
const places = new Int32Array(2 ** 14);

export function estimateDeflated(bytes: Uint8Array): number {
  const view = viewOf(bytes);
  const last = bytes.length - LONG_KEY;
  const keyBits = clamp(bitLength(bytes.length) - 2, 1, 13);
  places.fill(-REACH - 1, 0, 2 << keyBits);
  const shortSlot = (at: number): number => 2 * (mixHash(0, view.getInt32(at) >> 8) >>> (32 - keyBits));
  const longSlot = (at: number): number => {
    const front = view.getInt32(at) + Math.imul(view.getInt32(at + 4), 251);
    const back = view.getInt32(at + 8) + Math.imul(view.getInt32(at + 12), 251);
    return 2 * (mixHash(mixHash(0, front | 0), back | 0) >>> (32 - keyBits)) + 1;
  };
  /** Also makes `at` the slot's place. */
  const distanceIn = (slot: number, at: number): number => {
    const distance = at - places[slot];
    places[slot] = at;
    return distance <= REACH ? distance : 0;
  };
  const matchLength = (at: number, distance: number, end: number): number => {
    let length = 0;
    while (distance > 0 && at + length < end && bytes[at + length] === bytes[at + length - distance]) length++;
    return length;
  };

  const windows = Math.min(Math.ceil(last / WINDOW), clamp(bytes.length >> 11, 4, 40));
  const literals = new Uint32Array(256);
  let [bits, sampled, at] = [0, 0, 0];
  for (let window = 0; window < windows; window++) {
    const start = Math.max(at, Math.floor(((window + 0.5) * last) / windows) - WINDOW / 2);
    const end = Math.min(start + WINDOW, last);
    for (at = Math.max(at, start - REACH); at < start; at += INDEX_STEP) places[longSlot(at)] = at;
    let matched = start;
    for (at = start; at < end; at++) {
      const far = distanceIn(longSlot(at), at);
      const near = distanceIn(shortSlot(at), at);
      if (at < matched) continue;
      const distance = matchLength(at, far, end) > matchLength(at, near, end) ? far : near;
      const length = matchLength(at, distance, end);
      if (length < LEAST_MATCH) {
        literals[bytes[at]]++;
        continue;
      }
      let from = at;
      while (from > matched && from > distance && bytes[from - 1] === bytes[from - 1 - distance])
        literals[bytes[--from]]--;
      // A match at the window's start may have begun long before.
      if (from > start) bits += bitLength(distance);
      matched = at + length;
    }
    sampled += end - start;
  }
  const total = sum(literals);
  for (const count of literals) if (count > 0) bits += count * roughLog2(total / count);
  return (bytes.length * (bits / Math.max(sampled, 1) + LEAST_BITS_PER_BYTE)) / 8;
}
