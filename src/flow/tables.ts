// The tables that a network's parameters stand for, derived in integers.

import { UNIT_MAX } from '../coder/constants.js';
import { clamp } from '../numbers.js';
import { LEAVES, LOGISTICS, PARAMETER_BITS, POSITION_BITS, ROW_FRACTION_BITS, TABLE_ROWS } from './constants.js';
import { type Network, parameterLayout } from './model.js';

const PARAMETER_ONE = 1 << PARAMETER_BITS;
/** Beyond this many doublings a sigmoid is 0 or 1 to 15 bits. */
const SATURATION = 17 * PARAMETER_ONE;

/** 1 / (1 + 2^-x) in 15 bits, for x with PARAMETER_BITS of fraction. */
export function sigmoid(x: number): number {
  const exponent = -Math.min(Math.abs(x), SATURATION);
  const fraction = exponent & (PARAMETER_ONE - 1);
  // A cubic for 2^fraction with 16 fraction bits, exact at both ends.
  let power = 14760 + ((5178 * fraction) >> PARAMETER_BITS);
  power = 45598 + ((power * fraction) >> PARAMETER_BITS);
  power = 65536 + ((power * fraction) >> PARAMETER_BITS);
  const odds = power >> -(exponent >> PARAMETER_BITS);
  const smaller = Math.floor((odds * UNIT_MAX) / (65536 + odds));
  return x < 0 ? smaller : UNIT_MAX - smaller;
}

function logSteepness(network: Network, leaf: number): number {
  const parameter = network.parameters[parameterLayout(network).leafShapes + LOGISTICS + leaf];
  return clamp(parameter, -8 * PARAMETER_ONE, 8 * PARAMETER_ONE);
}

/** Each logistic's steepness with PARAMETER_BITS of fraction, as learning takes it. */
export function steepnesses(network: Network): Int16Array {
  return new Int16Array(LOGISTICS).map((_, leaf) => {
    const log = logSteepness(network, leaf);
    return Math.min(((PARAMETER_ONE + (log & (PARAMETER_ONE - 1))) << 8) >> (8 - (log >> PARAMETER_BITS)), UNIT_MAX);
  });
}

/** Each logistic's CDF at TABLE_ROWS places, row by row, and the last row once more. */
export function logisticTable(network: Network): Int16Array {
  const shapes = network.parameters.subarray(parameterLayout(network).leafShapes);
  const rowStep = PARAMETER_ONE >> (POSITION_BITS - ROW_FRACTION_BITS);
  const table = new Int16Array((TABLE_ROWS + 1) * LOGISTICS);
  for (let leaf = 0; leaf < LOGISTICS; leaf++) {
    const log = logSteepness(network, leaf);
    const mantissa = PARAMETER_ONE + (log & (PARAMETER_ONE - 1));
    const shift = PARAMETER_BITS - (log >> PARAMETER_BITS);
    let cdf = 0;
    for (let row = 0; row <= TABLE_ROWS; row++) {
      const place = (Math.min(row, TABLE_ROWS - 1) - (TABLE_ROWS - 1) / 2) * rowStep;
      cdf = Math.max(cdf, sigmoid(((place - shapes[leaf]) * mantissa) >> shift));
      table[row * LOGISTICS + leaf] = cdf;
    }
  }
  return table;
}

/** Per channel, [previous leaf][next leaf] weights of 15 bits. */
export function chainMatrices(network: Network): Int16Array[] {
  const { chains } = parameterLayout(network);
  const size = LEAVES * LEAVES;
  return Array.from({ length: network.channels }, (_, channel) =>
    network.parameters.subarray(chains + channel * size, chains + (channel + 1) * size).map(sigmoid),
  );
}
