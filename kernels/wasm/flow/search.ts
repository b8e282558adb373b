// Finds the value whose interval holds the decoder's slot. Any search gives the same answer, so
// this one is free to guess: it starts at the slot's quantile under a single logistic.

import { CDF_TOTAL } from '../../../src/coder/constants';
import { ACTIVATION_BITS, ONE, VALUE_BITS } from '../../../src/flow/constants';
import { consumeSymbol, currentSlot } from '../rans';
import { clamp } from '../simd';
import { interval, mean, sharpness } from './mixture';
import { centreOf } from './sample';
import { levels } from './setup';
import { log2Fixed } from './spread';

const SINGLE_STEPS: i32 = 3;

/** Per channel, how far values really lie from the mean for given odds, in 1/4096 of a logistic's. */
const STRETCHES = memory.data<i32>([4096, 4096, 4096, 4096], 16);

function guess(logOdds: i32, stretch: i32): i32 {
  const logScale = -sharpness;
  const scaled =
    i64(((logOdds * stretch) >> 12) * (ONE + (logScale & (ONE - 1)))) << ((logScale >> ACTIVATION_BITS) + 4);
  return clamp(centreOf(mean + i32(scaled >> (2 * ACTIVATION_BITS + 4 - VALUE_BITS))), 0, levels - 1);
}

export function decodeValue(decoder: usize, channel: i32): i32 {
  const slot = currentSlot(decoder);
  let lowest = 0;
  let highest = levels - 1;
  const logOdds = log2Fixed(slot + 1) - log2Fixed(CDF_TOTAL - slot);
  const stretch = load<i32>(STRETCHES + channel * 4);
  const first = guess(logOdds, stretch);
  let value = first;
  let tries = 0;
  while (true) {
    const bounds = interval(value);
    const start = i32(bounds);
    const end = i32(bounds >> 32);
    if (u32(slot - start) < u32(end - start)) {
      consumeSymbol(decoder, start, end - start);
      const overshoot = clamp(first - value, -1, 1) * logOdds;
      store<i32>(STRETCHES + channel * 4, clamp(stretch - ((overshoot + 32) >> 6), 256, 16384));
      return value;
    }
    // Gallop away from the guess, but never past the middle of what is left.
    const stride = 1 << clamp(++tries - SINGLE_STEPS, 0, 16);
    if (slot < start) {
      highest = value - 1;
      value = max(value - stride, (lowest + highest) >> 1);
    } else {
      lowest = value + 1;
      value = min(value + stride, (lowest + highest) >> 1);
    }
  }
}
