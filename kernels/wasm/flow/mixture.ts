// One sample's distribution: sixteen leaves, weighted by the head's gates and the hidden chain.
// Weights sum to less than 2^15 and each leaf's mass is at most 2^15, so every sum fits 31 bits.
// The constant vectors are loaded from memory because V8 would rebuild a literal at each use.

import { CDF_BITS, CDF_TOTAL, UNIT_BITS, UNIT_MAX } from '../../../src/coder/constants';
import {
  ACTIVATION_BITS,
  COUPLING_OUTPUT,
  LEAVES,
  LOGISTICS,
  MAX_CHANNELS,
  MAX_SHARPNESS,
  MIN_SHARPNESS,
  ONE,
  POSITION_LIMIT,
  PRIOR_SHIFT,
  ROW_FRACTION_BITS,
  SCALE_OUTPUT,
  SEEN_LEAF,
  SEEN_SPAN,
  SHIFT_OUTPUT,
  UNIFORM_LEAF,
  VALUE_BITS,
} from '../../../src/flow/constants';
import { multiply } from '../dense';
import { bitLength, clamp, dot, largestLane, storePair, sumEach, sumLanes } from '../simd';
import { OUTPUTS } from './network';
import { SAMPLE_BIAS } from './planes';
import {
  centreOf,
  FAMILIARITY_AT,
  LOG_SPREAD_AT,
  normalisedError,
  POINTS_AT,
  PREDICTION_AT,
  SAMPLE,
  SPREAD_AT,
} from './sample';
import { channels, firstSeenChannel, levels } from './setup';

const CHAIN_BYTES: usize = LEAVES * 4 + LEAVES * LEAVES * 2;

const POSTERIOR = memory.data(LEAVES * 2, 32);
const PRIOR = memory.data(LEAVES * 2, 32);
const WEIGHTS = memory.data(LEAVES * 2, 32);
/** Entry i is the seen leaf's mass below the i-th value of its span. */
const SEEN_BELOW = memory.data(16 + SEEN_SPAN * 2, 16) + 14;
const ERRORS = memory.data(MAX_CHANNELS * 4, 16);

const POWER_BYTES = memory.data<u8>([0, 1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0], 16);
const EXPONENT_BYTES = memory.data<u8>([1, 1, 3, 3, 5, 5, 7, 7, 9, 9, 11, 11, 13, 13, 15, 15], 16);
const HIGH_BYTE_OFFSETS = memory.data<u8>([0, 8, 0, 8, 0, 8, 0, 8, 0, 8, 0, 8, 0, 8, 0, 8], 16);
/** Copies lane 3 to the upper four lanes, and zeroes the lower ones. */
const CARRY_BYTES = memory.data<u8>([16, 16, 16, 16, 16, 16, 16, 16, 6, 7, 6, 7, 6, 7, 6, 7], 16);
const TOP_EXPONENTS = memory.data<i16>([4095, 4095, 4095, 4095, 4095, 4095, 4095, 4095], 16);
const LEADING_ONES = memory.data<i16>([16384, 16384, 16384, 16384, 16384, 16384, 16384, 16384], 16);
const SPAN_STEPS = memory.data<i16>([0, 64, 128, 192, 256, 320, 384, 448, 512, 576, 640, 704, 768, 832, 896, 960], 16);
const FARTHEST = memory.data<i16>([2047, 2047, 2047, 2047, 2047, 2047, 2047, 2047], 16);
const KNEES = memory.data<i16>([64, 64, 64, 64, 64, 64, 64, 64], 16);
const FULL = i16(UNIT_MAX);
const POINT_MASSES = memory.data<i16>([FULL, FULL, FULL, FULL, FULL, FULL, 0, 0], 16);
const FULL_MASSES = memory.data<i16>([FULL, FULL, FULL, FULL, FULL, FULL, FULL, FULL], 16);

let table: usize = 0;
let chains: usize = 0;
let uniformMass: i32 = 0;

export let mean: i32 = 0;
/** log2(1 / scale). */
export let sharpness: i32 = 0;
// A distance from the mean becomes a table position as `clamp(distance, reach) * step >> stepShift`.
let reach: i32 = 0;
let step: i32 = 0;
let stepShift: i32 = 0;
let seenStart: i32 = 0;
let uniformRate: i32 = 0;
let seenWeight: i32 = 0;
// A mass becomes a CDF value as `(mass << totalShift) * totalScale >> 23`.
let totalShift: i32 = 0;
let totalScale: i32 = 0;

/** `tableAt` has one spare row after its last; `chainsAt` holds a matrix per channel. */
export function setMixtureTables(tableAt: usize, chainsAt: usize): void {
  table = tableAt;
  chains = chainsAt;
}

export function openMixture(): void {
  uniformMass = (1 << (UNIT_BITS + 2)) / levels;
}

export function resetChain(): void {
  const even = i16x8.splat(i16(UNIT_MAX / LEAVES));
  v128.store(POSTERIOR, even);
  v128.store(POSTERIOR, even, 16);
}

/** About 2^(14 - deficit / 256), straight between powers of two, and 0 from a deficit of 15. */
function decay(deficits: v128): v128 {
  const exponents = i16x8.sub_sat_u(v128.load(TOP_EXPONENTS), deficits);
  const places = i8x16.sub(i8x16.swizzle(exponents, v128.load(EXPONENT_BYTES)), v128.load(HIGH_BYTE_OFFSETS));
  const mantissas = v128.or(i16x8.shr_u(i16x8.shl(exponents, 8), 2), v128.load(LEADING_ONES));
  return i16x8.q15mulr_sat_s(mantissas, i8x16.swizzle(v128.load(POWER_BYTES), places));
}

/** Stores the products, plus `bump` each, shifted down until they sum to less than 2^15. */
function storeRescaled(to: usize, a: v128, b: v128, c: v128, d: v128, bump: i32): void {
  const sum = sumLanes(i32x4.add(dot(a, b), dot(c, d))) + bump * LEAVES;
  const shift = max(bitLength(sum) - UNIT_BITS, 0);
  const bumps = i32x4.splat(bump);
  v128.store(to, shiftedProducts(a, b, bumps, shift));
  v128.store(to, shiftedProducts(c, d, bumps, shift), 16);
}

function shiftedProducts(a: v128, b: v128, bumps: v128, shift: i32): v128 {
  const low = i32x4.add(i32x4.extmul_low_i16x8_s(a, b), bumps);
  const high = i32x4.add(i32x4.extmul_high_i16x8_s(a, b), bumps);
  return i16x8.narrow_i32x4_s(i32x4.shr_s(low, shift), i32x4.shr_s(high, shift));
}

/** Carries the last sample's posterior on. It needs no head, so it can overlap with one. */
export function advanceChain(channel: i32): void {
  inline.always(multiply(chains + channel * CHAIN_BYTES, POSTERIOR, LEAVES, PRIOR, LEAVES, PRIOR_SHIFT, 1));
}

function weighLeaves(): void {
  const logistics = v128.load(OUTPUTS);
  const others = v128.load(OUTPUTS, 16);
  const top = largestLane(i16x8.max_s(logistics, others));
  const first = decay(i16x8.sub(top, logistics));
  const second = decay(i16x8.sub(top, others));
  storeRescaled(WEIGHTS, first, v128.load(PRIOR), second, v128.load(PRIOR, 16), 0);
}

function output(index: i32): i32 {
  return load<i16>(OUTPUTS + index * 2);
}

function locate(channel: i32): void {
  const shift = (load<i32>(SAMPLE, SPREAD_AT) * output(SHIFT_OUTPUT)) >> (2 * ACTIVATION_BITS - VALUE_BITS);
  let sum = load<i32>(SAMPLE, PREDICTION_AT) + shift;
  for (let earlier = 0; earlier < channel; earlier++) {
    sum += (output(COUPLING_OUTPUT + earlier) * load<i32>(ERRORS + earlier * 4)) >> ACTIVATION_BITS;
  }
  mean = sum;
  const logScale = load<i32>(SAMPLE, LOG_SPREAD_AT) - ACTIVATION_BITS * ONE + output(SCALE_OUTPUT);
  sharpness = clamp(-logScale, MIN_SHARPNESS, MAX_SHARPNESS);
  const exponent = (sharpness >> ACTIVATION_BITS) + 2;
  step = (ONE + (sharpness & (ONE - 1))) << max(exponent, 0);
  stepShift = max(-exponent, 0);
  reach = POSITION_LIMIT >> max(exponent, 0);
}

/** A bell with straight flanks in the log domain, times the values' familiarity. */
function seenMasses(offsets: v128, inverseScales: v128, familiar: v128): v128 {
  const distances = i16x8.min_s(i16x8.abs(offsets), v128.load(FARTHEST));
  const units = i16x8.min_s(i16x8.q15mulr_sat_s(i16x8.shl(distances, 4), inverseScales), v128.load(FARTHEST));
  const curved = i16x8.min_s(units, v128.load(KNEES));
  const deficits = i16x8.add(i16x8.shl(i16x8.sub(units, curved), 2), i16x8.shr_u(i16x8.mul(curved, curved), 5));
  return i16x8.q15mulr_sat_s(decay(deficits), i16x8.shl(familiar, 4));
}

function runningSums(values: v128): v128 {
  const pairs = i16x8.add(values, i64x2.shl(values, 16));
  const fours = i16x8.add(pairs, i64x2.shl(pairs, 32));
  return i16x8.add(fours, i8x16.swizzle(fours, v128.load(CARRY_BYTES)));
}

/** Returns the seen leaf's whole mass. */
function shapeSeenLeaf(): i32 {
  seenStart = centreOf(load<i32>(SAMPLE, PREDICTION_AT)) - SEEN_SPAN / 2;
  const offsets = i16x8.splat(i16(clamp((seenStart << VALUE_BITS) - mean, -4096, 4096)));
  const inverseScales = i16x8.splat(i16(min((step << 1) >> stepShift, UNIT_MAX)));
  const lowFamiliar = v128.load8x8_u(SAMPLE, FAMILIARITY_AT);
  const highFamiliar = v128.load8x8_u(SAMPLE, FAMILIARITY_AT + 8);
  const low = runningSums(seenMasses(i16x8.add(offsets, v128.load(SPAN_STEPS)), inverseScales, lowFamiliar));
  const rest = runningSums(seenMasses(i16x8.add(offsets, v128.load(SPAN_STEPS, 16)), inverseScales, highFamiliar));
  const high = i16x8.add(rest, i16x8.shuffle(low, low, 7, 7, 7, 7, 7, 7, 7, 7));
  v128.store(SEEN_BELOW, low, 2);
  v128.store(SEEN_BELOW, high, 18);
  return i16x8.extract_lane_u(high, 7);
}

function emptySeenLeaf(): i32 {
  seenStart = levels;
  return 0;
}

/** Turns the head's outputs into the distribution that `interval` reads. */
export function buildMixture(channel: i32): void {
  weighLeaves();
  locate(channel);
  const seenMass = channel >= firstSeenChannel ? shapeSeenLeaf() : emptySeenLeaf();
  uniformRate = max((i32(load<u16>(WEIGHTS + UNIFORM_LEAF * 2)) * uniformMass) >>> 2, 1);
  seenWeight = load<u16>(WEIGHTS + SEEN_LEAF * 2);
  const full = i32x4.add(
    dot(v128.load(WEIGHTS), v128.load(FULL_MASSES)),
    dot(v128.load(WEIGHTS, 16), v128.load(POINT_MASSES)),
  );
  const total = sumLanes(full) + uniformRate * levels + seenWeight * seenMass;
  totalShift = clz(total) - 1;
  totalScale = i32((u32(CDF_TOTAL - levels) << (32 - CDF_BITS)) / u32(((total << totalShift) >> 15) + 1));
}

/** Where the boundary below `value` falls in the logistic table. */
function position(value: i32): i32 {
  const distance = clamp((value << VALUE_BITS) - (1 << (VALUE_BITS - 1)) - mean, -reach, reach);
  return clamp((distance * step) >> stepShift, -POSITION_LIMIT, POSITION_LIMIT) + POSITION_LIMIT;
}

function rowAt(at: i32): usize {
  return table + (at >> ROW_FRACTION_BITS) * (LOGISTICS * 2);
}

function rowFraction(at: i32): i32 {
  return at & ((1 << ROW_FRACTION_BITS) - 1);
}

function seenBelow(value: i32): i32 {
  return load<u16>(SEEN_BELOW + clamp(value - seenStart, 0, SEEN_SPAN) * 2);
}

function toCdf(value: i32, at: i32, atRow: i32, rise: i32): i32 {
  const mass =
    atRow + (rise >> ROW_FRACTION_BITS) * rowFraction(at) + uniformRate * value + seenWeight * seenBelow(value);
  return value + i32((u64(u32(mass << totalShift)) * u64(u32(totalScale))) >> 23);
}

/** The CDF at `value` in the low half, and at the next value in the high half. */
export function interval(value: i32): u64 {
  const lowAt = position(value);
  const highAt = position(value + 1);
  const weights = v128.load(WEIGHTS);
  const pointWeights = v128.load(WEIGHTS, 16);
  const points = v128.load(SAMPLE, POINTS_AT);
  const values = i16x8.splat(i16(value - SAMPLE_BIAS));
  const pointsBelow = dot(pointWeights, v128.and(v128.load(POINT_MASSES), i16x8.gt_s(values, points)));
  const pointsUpTo = dot(pointWeights, v128.andnot(v128.load(POINT_MASSES), i16x8.gt_s(points, values)));
  const lowRow = v128.load(rowAt(lowAt));
  const highRow = v128.load(rowAt(highAt));
  const sums = sumEach(
    i32x4.add(dot(weights, lowRow), pointsBelow),
    dot(weights, i16x8.sub(v128.load(rowAt(lowAt), 16), lowRow)),
    i32x4.add(dot(weights, highRow), pointsUpTo),
    dot(weights, i16x8.sub(v128.load(rowAt(highAt), 16), highRow)),
  );
  const low = toCdf(value, lowAt, i32x4.extract_lane(sums, 0), i32x4.extract_lane(sums, 1));
  const high = toCdf(value + 1, highAt, i32x4.extract_lane(sums, 2), i32x4.extract_lane(sums, 3));
  return u64(select<i32>(low, 0, value > 0)) | (u64(select<i32>(high, CDF_TOTAL, value < levels - 1)) << 32);
}

function logisticsBelow(value: i32): v128 {
  const at = position(value);
  const row = v128.load(rowAt(at));
  const fractions = i16x8.splat(i16(rowFraction(at) << (UNIT_BITS - ROW_FRACTION_BITS)));
  return i16x8.add(row, i16x8.q15mulr_sat_s(i16x8.sub(v128.load(rowAt(at), 16), row), fractions));
}

/** Takes in the coded value: the chain's posterior, and the error that later channels see. */
export function observe(channel: i32, value: i32): void {
  const below = value > 0 ? logisticsBelow(value) : i16x8.splat(0);
  const upTo = value < levels - 1 ? logisticsBelow(value + 1) : v128.load(FULL_MASSES);
  let others = v128.and(
    i16x8.eq(i16x8.splat(i16(value - SAMPLE_BIAS)), v128.load(SAMPLE, POINTS_AT)),
    v128.load(POINT_MASSES),
  );
  others = i16x8.replace_lane(others, u8(UNIFORM_LEAF - LOGISTICS), i16(min(uniformMass >> 2, UNIT_MAX)));
  others = i16x8.replace_lane(others, u8(SEEN_LEAF - LOGISTICS), i16(seenBelow(value + 1) - seenBelow(value)));
  storeRescaled(POSTERIOR, v128.load(WEIGHTS), i16x8.sub(upTo, below), v128.load(WEIGHTS, 16), others, 1);

  const error = (value << VALUE_BITS) - mean;
  store<i32>(ERRORS + channel * 4, error);
  if (channel === channels - 1) return;
  const normalised = normalisedError(channel, error);
  if (channel === 1) storePair(SAMPLE, load<i16>(SAMPLE), normalised);
  else storePair(SAMPLE + channel * 2, normalised, 0);
}
