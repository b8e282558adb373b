// Where the next pixel is all but certain, one adaptive flag replaces the network.

import { CDF_BITS, CDF_TOTAL } from '../../../src/coder/constants';
import { MIN_MISS_FREQUENCY, MISS_RATE_BITS, SHORTCUT_CONTEXTS, SLOWEST_ADAPTATION } from '../../../src/flow/constants';
import { bitLength, clamp } from '../simd';

/** Per context, the miss rate and the number of flags seen, as two i32. */
const CONTEXTS = memory.data(SHORTCUT_CONTEXTS * 8, 16);
const CONTEXTS_PER_KIND: i32 = SHORTCUT_CONTEXTS / 2;

export function openShortcuts(): void {
  for (let context = 0; context < SHORTCUT_CONTEXTS; context++) {
    store<i32>(CONTEXTS + context * 8, 1 << (MISS_RATE_BITS - 4));
    store<i32>(CONTEXTS + context * 8, 0, 4);
  }
}

/** `run` is the number of pixels just before this one that a shortcut coded. */
export function flatContext(run: i32): i32 {
  return min(bitLength(run), CONTEXTS_PER_KIND - 1);
}

export function repeatContext(streak: i32): i32 {
  return CONTEXTS_PER_KIND + bitLength(streak - 1) - 1;
}

export function hitFrequency(context: i32): i32 {
  const miss = load<i32>(CONTEXTS + context * 8) >> (MISS_RATE_BITS - CDF_BITS);
  return CDF_TOTAL - clamp(miss, MIN_MISS_FREQUENCY, CDF_TOTAL - MIN_MISS_FREQUENCY);
}

export function learnShortcut(context: i32, hit: bool): void {
  const at = CONTEXTS + context * 8;
  const rate = load<i32>(at);
  const count = load<i32>(at, 4);
  const target = select<i32>(0, 1 << MISS_RATE_BITS, hit);
  store<i32>(at, rate + ((target - rate) >> (bitLength(count + 8) - 1)));
  store<i32>(at, min(count + 1, 1 << SLOWEST_ADAPTATION), 4);
}
