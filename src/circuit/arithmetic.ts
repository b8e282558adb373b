// Probabilities of whole images are far below the smallest double, so circuits are evaluated in
// one of two wider forms, each held in a number.

export interface Arithmetic {
  zero: number;
  one: number;
  of(probability: number): number;
  plus(a: number, b: number): number;
  times(a: number, b: number): number;
}

/** Natural logarithms, for queries. */
export const LOGARITHMS: Arithmetic = {
  zero: Number.NEGATIVE_INFINITY,
  one: 0,
  of: Math.log,
  plus(a, b) {
    const larger = Math.max(a, b);
    return larger === Number.NEGATIVE_INFINITY ? larger : larger + Math.log1p(Math.exp(Math.min(a, b) - larger));
  },
  times: (a, b) => a + b,
};

/** Mantissas are below this and at least half of it, so the product of two is exact. */
const MANTISSA_LIMIT = 2 ** 26;
const ZERO = -Number.MAX_SAFE_INTEGER;

function pack(mantissa: number, exponent: number): number {
  let [own, power] = [mantissa, exponent];
  for (; own >= MANTISSA_LIMIT; power++) own = Math.floor(own / 2);
  return power * MANTISSA_LIMIT + own;
}

function exponentOf(packed: number): number {
  return Math.floor(packed / MANTISSA_LIMIT);
}

function mantissaOf(packed: number): number {
  return packed - exponentOf(packed) * MANTISSA_LIMIT;
}

/**
 * Floating point made of integers, for coding: mantissa × 2^(exponent − 25), always rounded down.
 * It is the same in every engine, and a larger operand never gives a smaller result.
 */
export const INTEGERS: Arithmetic = {
  zero: ZERO,
  one: MANTISSA_LIMIT / 2,
  of(probability) {
    if (probability === 0) return ZERO;
    let [scaled, exponent] = [probability * (MANTISSA_LIMIT / 2), 0];
    for (; scaled < MANTISSA_LIMIT / 2; exponent--) scaled *= 2;
    return pack(Math.floor(scaled), exponent);
  },
  plus(a, b) {
    const [larger, smaller] = [Math.max(a, b), Math.min(a, b)];
    const gap = exponentOf(larger) - exponentOf(smaller);
    return smaller === ZERO || gap > 26
      ? larger
      : pack(mantissaOf(larger) + (mantissaOf(smaller) >> gap), exponentOf(larger));
  },
  times(a, b) {
    if (a === ZERO || b === ZERO) return ZERO;
    return pack(Math.floor((mantissaOf(a) * mantissaOf(b)) / (MANTISSA_LIMIT / 2)), exponentOf(a) + exponentOf(b));
  },
};

/** `part` out of `whole` as a whole number out of `scale`, for INTEGERS with part ≤ whole. */
export function shareOf(part: number, whole: number, scale: number): number {
  const gap = exponentOf(whole) - exponentOf(part);
  return part === ZERO || gap > 26 ? 0 : Math.floor((mantissaOf(part) * scale) / mantissaOf(whole)) >> gap;
}
