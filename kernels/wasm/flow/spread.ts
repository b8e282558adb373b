// A spread is a weighted sum of magnitudes, about 64 times their mean. Dividing by it makes the
// network's inputs independent of contrast and of bit depth.

import { ACTIVATION_BITS, ONE } from '../../../src/flow/constants';
import { bitLength } from '../simd';

/** The spread scaled into [2^14, 2^15). */
function mantissa(spread: i32): i32 {
  return (spread << clz(spread)) >>> 17;
}

/** log2, straight between powers of two, with ACTIVATION_BITS of fraction. */
export function log2Fixed(value: i32): i32 {
  return (bitLength(value) - 2) * ONE + (mantissa(value) >> (14 - ACTIVATION_BITS));
}

export function reciprocal(spread: i32): i32 {
  return i32(u32(1 << 28) / u32(mantissa(spread)));
}

/** `value * reciprocal >> shift` is the value over the mean magnitude, as an activation. */
export function reciprocalShift(spread: i32): i32 {
  return bitLength(spread) - 1;
}

export function normalise(values: v128, reciprocals: v128, shift: i32): v128 {
  const low = i32x4.shr_s(i32x4.extmul_low_i16x8_s(values, reciprocals), shift);
  const high = i32x4.shr_s(i32x4.extmul_high_i16x8_s(values, reciprocals), shift);
  return i16x8.narrow_i32x4_s(low, high);
}

export function magnitudes(values: v128): v128 {
  return i16x8.max_s(values, i16x8.sub_sat_s(i16x8.splat(0), values));
}
