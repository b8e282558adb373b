// Three hash tables of the pixel that last followed the same 2, 6 and 18 neighbours.
// An entry is the pixel (u64), the neighbours' hash (u32), the pixel's tag (u16), and 1 plus the
// number of times running that it was right (u16; 0 marks an empty entry).

import { HASH_MULTIPLIER, MEMORIES } from '../../../src/flow/constants';
import { allocateZeros } from '../arena';
import { clamp, dot, sumEach } from '../simd';
import { areaBits, width } from './setup';

export const LONGEST: i32 = MEMORIES - 1;
/** The hit flag of a pixel that a shortcut coded, beside one flag per memory. */
export const SHORTCUT_HIT: i32 = 1 << MEMORIES;

const ENTRY_BYTES: usize = 16;
const MAX_STREAK: i32 = 255;
const HASHES = memory.data(16, 16);
const ENTRIES = memory.data(16, 16);

let multipliers: usize = 0;
let tables: usize = 0;
let tableBits: i32 = 0;
/** One byte of hit flags per pixel, with a margin of zeros. */
let hits: usize = 0;
let hitsAbove: usize = 0;

/** `address` holds, per memory, one multiplier for each of the tag window's 24 places. */
export function setMemoryMultipliers(address: usize): void {
  multipliers = address;
}

export function openMemories(): void {
  tableBits = clamp(areaBits, 10, 17);
  tables = allocateZeros((MEMORIES * ENTRY_BYTES) << tableBits);
  hits = allocateZeros(width + 2) + 1;
  hitsAbove = allocateZeros(width + 2) + 1;
}

export function nextHitRow(): void {
  const finished = hits;
  hits = hitsAbove;
  hitsAbove = finished;
}

function hashLanes(index: i32, first: v128, second: v128, third: v128): v128 {
  const at = multipliers + index * 48;
  const two = i32x4.add(dot(first, v128.load(at)), dot(second, v128.load(at, 16)));
  return i32x4.add(two, dot(third, v128.load(at, 32)));
}

/** Finds each memory's entry for the given tag window. */
export function lookUp(first: v128, second: v128, third: v128): void {
  const longest = hashLanes(2, first, second, third);
  const hashes = sumEach(hashLanes(0, first, second, third), hashLanes(1, first, second, third), longest, longest);
  v128.store(HASHES, hashes);
  const slots = i32x4.shr_u(i32x4.mul(hashes, i32x4.splat(HASH_MULTIPLIER)), 32 - tableBits);
  const numbers = i32x4.add(slots, i32x4.shl(i32x4(0, 1, 2, 2), tableBits));
  v128.store(ENTRIES, i32x4.add(i32x4.shl(numbers, 4), i32x4.splat(tables)));
}

function entry(index: i32): usize {
  return load<u32>(ENTRIES + index * 4);
}

/** 0 when the memory has nothing for these neighbours. */
export function streak(index: i32): i32 {
  const matches = load<u32>(entry(index), 8) === load<u32>(HASHES + index * 4);
  return select<i32>(load<u16>(entry(index), 14), 0, matches);
}

export function recalled(index: i32): u64 {
  return load<u64>(entry(index));
}

export function recalledTag(index: i32): i32 {
  return load<u16>(entry(index), 12);
}

/** Stores the pixel, and returns the memory's hit flag. */
export function remember(index: i32, pixel: u64, tag: i32): i32 {
  const before = select<i32>(streak(index), 0, recalled(index) === pixel);
  const at = entry(index);
  store<u64>(at, pixel);
  store<u32>(at, load<u32>(HASHES + index * 4), 8);
  store<u16>(at, tag, 12);
  store<u16>(at, min(before + 1, MAX_STREAK), 14);
  return i32(before > 0) << index;
}

export function setHits(x: i32, flags: i32): void {
  store<u8>(hits + x, flags);
}

/** The hit flags of west, north-west, north and north-east, four bits each. */
export function nearbyHits(x: i32): i32 {
  const above = hitsAbove + x - 1;
  const west = i32(load<u8>(hits + x - 1));
  return west | (i32(load<u8>(above)) << 4) | (i32(load<u8>(above, 1)) << 8) | (i32(load<u8>(above, 2)) << 12);
}
