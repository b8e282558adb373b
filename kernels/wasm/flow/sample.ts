// All that is known of one sample before the network runs. None of it depends on the network's
// parameters, so training stores this record and replays it.

import {
  EXTRA_LIMIT,
  FOLLOWER_POINT,
  MAX_CHANNELS,
  MAX_HEAD_EXTRAS,
  MAX_LAYER_WIDTH,
  ONE,
  RESIDUAL_BITS,
  SEEN_SPAN,
  VALUE_BITS,
} from '../../../src/flow/constants';
import { clamp, storePair, sumLanes } from '../simd';
import { SPREADS } from './inputs';
import { base, predictFromSample, prediction } from './linear';
import { recalled, streak } from './memories';
import { pixelAbove, pixelInRow, SAMPLE_BIAS } from './planes';
import { familiarityOf, follower, markSeen, nextContext, setFollower } from './seen';
import { firstSeenChannel, hasMemories, headExtras, levels } from './setup';
import { log2Fixed, magnitudes, normalise } from './spread';

// Byte offsets in the record, which starts with the head's extra inputs.
export const POINTS_AT: usize = MAX_HEAD_EXTRAS * 2;
export const FAMILIARITY_AT: usize = POINTS_AT + 16;
export const PREDICTION_AT: usize = FAMILIARITY_AT + SEEN_SPAN;
export const SPREAD_AT: usize = PREDICTION_AT + 4;
export const LOG_SPREAD_AT: usize = SPREAD_AT + 4;
export const VALUE_AT: usize = LOG_SPREAD_AT + 4;
export const SAMPLE_BYTES: usize = VALUE_AT + 4;

/** The trunk's output ends where the record starts, so that a head reads both as one input. */
export const SAMPLE = memory.data(MAX_LAYER_WIDTH * 2 + SAMPLE_BYTES, 64) + MAX_LAYER_WIDTH * 2;

/** Per channel, the biased values of the pixels that the point masses stand for. */
const CANDIDATES = memory.data(MAX_CHANNELS * 16, 16);
/** Per point mass: whether its pixel matches every channel so far, and it the last sample. */
const STILL_EXACT = memory.data(16, 16);
const JUST_RIGHT = memory.data(16, 16);
const BIASES = memory.data<u16>([32768, 32768, 32768, 32768, 32768, 32768, 32768, 32768], 16);
const HALF = i16(ONE / 2);
const HALF_ONES = memory.data<i16>([HALF, HALF, HALF, HALF, HALF, HALF, 0, 0], 16);

// The pixel so far. Values and residuals are packed as four u16.
export let pixelValues: u64 = 0;
export let pixelResiduals: u64 = 0;
export let pixelContext: i32 = 0;
let residualMagnitude: i32 = 0;
let previousValue: i32 = 0;

function recalledOr(index: i32, fallback: u64): u64 {
  return hasMemories ? select<u64>(recalled(index), fallback, streak(index) > 0) : fallback;
}

function pair(first: u64, second: u64): v128 {
  return i16x8.shuffle(i64x2.splat(first), i64x2.splat(second), 0, 8, 1, 9, 2, 10, 3, 11);
}

export function startPixel(x: i32): void {
  pixelValues = 0;
  pixelResiduals = 0;
  pixelContext = 0;
  residualMagnitude = 0;
  v128.store(STILL_EXACT, i16x8.splat(-1));
  v128.store(JUST_RIGHT, i16x8.splat(0));
  v128.store(SAMPLE, i16x8.splat(0));
  v128.store(SAMPLE, i16x8.splat(0), FAMILIARITY_AT);

  const west = pixelInRow(x - 1);
  const north = pixelAbove(x);
  const northWest = pixelAbove(x - 1);
  const sides = i16x8.add_sat_u(i64x2.splat(west), i64x2.splat(north));
  const gradient = i64x2.extract_lane(i16x8.sub_sat_u(sides, i64x2.splat(northWest)), 0);
  const biases = v128.load(BIASES);
  const first = v128.xor(pair(west, north), biases);
  const second = v128.xor(pair(recalledOr(0, pixelAbove(x + 1)), recalledOr(1, northWest)), biases);
  const third = v128.xor(pair(recalledOr(2, pixelInRow(x - 2)), gradient), biases);
  const early = i32x4.shuffle(first, second, 0, 4, 1, 5);
  const late = i32x4.shuffle(first, second, 2, 6, 3, 7);
  v128.store(CANDIDATES, i32x4.shuffle(early, third, 0, 1, 4, 4));
  v128.store(CANDIDATES, i32x4.shuffle(early, third, 2, 3, 5, 5), 16);
  v128.store(CANDIDATES, i32x4.shuffle(late, third, 0, 1, 6, 6), 32);
  v128.store(CANDIDATES, i32x4.shuffle(late, third, 2, 3, 7, 7), 48);
}

export function centreOf(predicted: i32): i32 {
  return (predicted + (1 << (VALUE_BITS - 1))) >> VALUE_BITS;
}

function toResidual(error: i32): i32 {
  return clamp(error >> (VALUE_BITS - RESIDUAL_BITS), -32768, 32767);
}

/** An error in units of the channel's mean residual, as a head's input. */
export function normalisedError(channel: i32, error: i32): i32 {
  const spreads = SPREADS + channel * 16;
  return clamp((toResidual(error) * load<i32>(spreads, 8)) >> load<i32>(spreads, 12), -EXTRA_LIMIT, EXTRA_LIMIT);
}

function pointValues(channel: i32, followerValue: i32): v128 {
  let points = v128.load(CANDIDATES + channel * 16);
  if (channel === 1 || channel === 2) {
    const previous = i16x8.splat(i16(previousValue - SAMPLE_BIAS));
    points = i16x8.add_sat_s(points, i16x8.sub_sat_s(previous, v128.load(CANDIDATES + channel * 16 - 16)));
  }
  if (followerValue >= 0) points = i16x8.replace_lane(points, u8(FOLLOWER_POINT), i16(followerValue - SAMPLE_BIAS));
  return i16x8.min_s(points, i16x8.splat(i16(levels - 1 - SAMPLE_BIAS)));
}

function describePoints(channel: i32, points: v128, centre: i32, followerValue: i32): void {
  const spreads = SPREADS + channel * 16;
  const offsets = magnitudes(i16x8.sub_sat_s(points, i16x8.splat(i16(centre - SAMPLE_BIAS))));
  const distances = normalise(offsets, v128.load16_splat(spreads, 8), load<i32>(spreads, 12));
  v128.store(SAMPLE, i16x8.min_s(distances, i16x8.splat(i16(EXTRA_LIMIT / 4))), 32);

  const halves = v128.load(HALF_ONES);
  const fits = i16x8.add(v128.and(v128.load(STILL_EXACT), halves), v128.and(v128.load(JUST_RIGHT), halves));
  v128.store(SAMPLE, fits, 16);
  const biasedFollower = followerValue - SAMPLE_BIAS;
  const likeShortest = i32(biasedFollower === i16x8.extract_lane_s(points, 2)) * ONE;
  storePair(SAMPLE + 28, i32(followerValue >= 0) * ONE, i32(biasedFollower === i16x8.extract_lane_s(points, 0)) * ONE);
  storePair(SAMPLE + 44, likeShortest, i32(biasedFollower === i16x8.extract_lane_s(points, 4)) * ONE);
}

function describeFamiliarity(centre: i32): void {
  const atCentre = familiarityOf(pixelContext, centre);
  const familiar = v128.load(atCentre - SEEN_SPAN / 2);
  const total = sumLanes(i32x4.extadd_pairwise_i16x8_s(i16x8.extadd_pairwise_i8x16_u(familiar)));
  v128.store(SAMPLE, familiar, FAMILIARITY_AT);
  storePair(SAMPLE + 8, load<i16>(SAMPLE, 8), load<u8>(atCentre));
  storePair(SAMPLE + 12, (i32(load<u8>(atCentre - 1)) + i32(load<u8>(atCentre, 1))) >> 1, total >> 3);
}

/** Fills the record but for its value and its first three extras, the earlier channels' errors. */
export function describeSample(channel: i32): void {
  const predicted = prediction(channel);
  const centre = centreOf(predicted);
  const spread = load<i32>(SPREADS + channel * 16);
  const logSpread = load<i32>(SPREADS + channel * 16, 4);
  store<i32>(SAMPLE, predicted, PREDICTION_AT);
  store<i32>(SAMPLE, spread, SPREAD_AT);
  store<i32>(SAMPLE, logSpread, LOG_SPREAD_AT);

  storePair(SAMPLE + 8, normalisedError(channel, predicted - (base(channel) << VALUE_BITS)) >> 1, 0);
  storePair(SAMPLE + 4, load<i16>(SAMPLE, 4), log2Fixed(spread + (residualMagnitude << 6)) - logSpread);
  if (channel >= firstSeenChannel) describeFamiliarity(centre);

  const followerValue = hasMemories && channel > 0 ? follower(pixelContext) : -1;
  const points = pointValues(channel, followerValue);
  v128.store(SAMPLE, points, POINTS_AT);
  if (headExtras > 8) describePoints(channel, points, centre, followerValue);
}

export function finishSample(channel: i32, value: i32): void {
  const residual = toResidual((value << VALUE_BITS) - prediction(channel) + (1 << (VALUE_BITS - RESIDUAL_BITS - 1)));
  pixelValues |= u64(value) << (channel * 16);
  pixelResiduals |= u64(residual & 0xffff) << (channel * 16);
  residualMagnitude += abs(residual);
  previousValue = value;
  predictFromSample(channel, value);
  if (channel >= firstSeenChannel) markSeen(channel, pixelContext, value);
  if (hasMemories) setFollower(pixelContext, value);
  pixelContext = nextContext(pixelContext, value);

  const values = i16x8.splat(i16(value - SAMPLE_BIAS));
  const exact = i16x8.eq(values, v128.load(CANDIDATES + channel * 16));
  v128.store(STILL_EXACT, v128.and(v128.load(STILL_EXACT), exact));
  v128.store(JUST_RIGHT, i16x8.eq(values, v128.load(SAMPLE, POINTS_AT)));
}
