// Which values have come after the same earlier channels: a byte of familiarity for each, in
// overlapping hashed rows, and the last one, its follower. `context` hashes those channels.

import { HASH_MULTIPLIER, MAX_CHANNELS, SEEN_SPAN } from '../../../src/flow/constants';
import { allocateZeros } from '../arena';
import { clamp } from '../simd';
import { areaBits, hasMemories, levels } from './setup';

const EVIDENCE = memory.data(MAX_CHANNELS * 4, 16);

let familiarity: usize = 0;
let familiarityShift: i32 = 0;
/** A follower is the low half of its context, made odd, over the value. */
let followers: usize = 0;
let followerShift: i32 = 0;

export function openSeen(): void {
  const bits = clamp(areaBits + 4, 14, 21);
  familiarityShift = 32 - bits;
  familiarity = allocateZeros((1 << bits) + levels + SEEN_SPAN) + SEEN_SPAN / 2;
  const followerBits = clamp(areaBits + 1, 10, 16);
  followerShift = 32 - followerBits;
  if (hasMemories) followers = allocateZeros(4 << followerBits);
  v128.store(EVIDENCE, i32x4.splat(0));
}

export function nextContext(context: i32, value: i32): i32 {
  return ((context ^ (context >>> 15)) + value + 1) * HASH_MULTIPLIER;
}

export function familiarityOf(context: i32, value: i32): usize {
  return familiarity + (context >>> familiarityShift) + value;
}

/** -1 when there is none. */
export function follower(context: i32): i32 {
  const entry = load<i32>(followers + (context >>> followerShift) * 4);
  return select<i32>(entry & 0xffff, -1, entry >>> 16 === ((context | 1) & 0xffff));
}

/** High while coded values are more familiar than the values beside them. */
export function latticeEvidence(channel: i32): i32 {
  return load<i32>(EVIDENCE + channel * 4) >> 6;
}

export function markSeen(channel: i32, context: i32, value: i32): void {
  const at = familiarityOf(context, value);
  const own = i32(load<u8>(at));
  const contrast = 2 * own - i32(load<u8>(at - 1)) - i32(load<u8>(at, 1));
  const evidence = load<i32>(EVIDENCE + channel * 4);
  store<i32>(EVIDENCE + channel * 4, evidence + contrast - (evidence >> 6));
  store<u8>(at, own + ((255 - own) >> 2));
}

export function setFollower(context: i32, value: i32): void {
  store<i32>(followers + (context >>> followerShift) * 4, ((context | 1) << 16) | value);
}
