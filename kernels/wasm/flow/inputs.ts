// Fills the trunk's inputs for one pixel. Windows are stored as whole vectors, and whatever
// follows overwrites the lanes past their end, so the order of the stores matters.

import {
  CHANNEL_SCALARS,
  DIFFERENCE_SPREAD_FLOOR,
  MAX_CHANNELS,
  MAX_RADIUS,
  MEMORIES,
  MEMORY_INPUTS,
  ONE,
  RESIDUAL_SPREAD_FLOOR,
  SHARED_INPUTS,
} from '../../../src/flow/constants';
import { dot, storePair, sumEach } from '../simd';
import { base } from './linear';
import { nearbyHits, recalled, streak } from './memories';
import { differenceWindow, pixelAbove, pixelInRow, residualWindow, SAMPLE_BIAS, tagWindow } from './planes';
import { latticeEvidence } from './seen';
import { channels, differenceRadius, hasMemories, height, levels, residualRadius, width, windowSize } from './setup';
import { log2Fixed, magnitudes, normalise, reciprocal, reciprocalShift } from './spread';

const WINDOW_BYTES = 4 * MAX_RADIUS * (MAX_RADIUS + 1);
const MAX_INPUT_BYTES = (SHARED_INPUTS + MEMORY_INPUTS) * 2 + MAX_CHANNELS * (2 * WINDOW_BYTES + CHANNEL_SCALARS * 2);

export const INPUTS = memory.data(MAX_INPUT_BYTES + 16, 64);
const DIFFERENCES = memory.data(WINDOW_BYTES, 16);
const RESIDUALS = memory.data(WINDOW_BYTES, 16);
/** What to subtract from a channel's differences: green's for red and blue, else zeros. */
const GREEN_DIFFERENCES = memory.data(WINDOW_BYTES, 16);
const NO_DIFFERENCES = memory.data(WINDOW_BYTES, 16);
/** Per channel: the residuals' spread, its log, reciprocal and shift, as four i32. */
export const SPREADS = memory.data(MAX_CHANNELS * 16, 16);

const SET = i16(ONE);
const ONES = memory.data<i16>([SET, SET, SET, SET, SET, SET, SET, SET], 16);
const LANE_BITS = memory.data<i16>([1, 2, 4, 8, 16, 32, 64, 128], 16);

let differenceWeights: usize = 0;
let residualWeights: usize = 0;
let brightnessScale: i32 = 0;
let columnScale: i32 = 0;
let rowScale: i32 = 0;
let depthInput: i32 = 0;

/** Each address holds one weight per place in the window, then zeros to a whole vector. */
export function setSpreadWeights(forDifferences: usize, forResiduals: usize): void {
  differenceWeights = forDifferences;
  residualWeights = forResiduals;
}

/** `at * scale >> 20` runs from 0 to 2 * ONE over `count` places. */
function rampScale(count: i32): i32 {
  return ((2 * ONE) << 20) / count;
}

function ramp(at: i32, scale: i32): i32 {
  return ((at * scale) >> 20) - ONE;
}

export function openInputs(): void {
  brightnessScale = rampScale(levels);
  columnScale = rampScale(width);
  rowScale = rampScale(height);
  depthInput = (min(log2Fixed(levels), 9 * ONE) - 8 * ONE) >> 2;
}

function storeEqualities(x: i32): void {
  const tags = tagWindow().vectors(x);
  // In order: WW, W, NWW, NW, NN, N, NE, NEE.
  const six = i16x8.shuffle(tagWindow().firstVector(x), v128.load(tags, 16), 1, 2, 8, 11, 13, 14, 0, 0);
  const near = i16x8.shuffle(six, v128.load(tags, 32), 0, 1, 2, 3, 4, 5, 9, 12);
  const partners = i16x8.shuffle(near, near, 1, 3, 3, 5, 5, 1, 5, 6);
  v128.store(INPUTS, v128.and(i16x8.eq(near, partners), v128.load(ONES)));
}

function storePlace(x: i32, y: i32, missedShortcut: bool): void {
  storePair(INPUTS + 16, ramp(x, columnScale), ramp(y, rowScale));
  storePair(INPUTS + 20, i32(x === 0) * ONE, i32(y === 0) * ONE);
  storePair(INPUTS + 24, i32(x === width - 1) * ONE, i32(y === 1) * ONE);
  storePair(INPUTS + 28, i32(missedShortcut) * ONE, depthInput);
}

function storeFlags(to: usize, flags: i32): void {
  const laneBits = v128.load(LANE_BITS);
  const set = i16x8.eq(v128.and(i16x8.splat(i16(flags)), laneBits), laneBits);
  v128.store(to, v128.and(set, v128.load(ONES)));
}

function storeMemoryFlags(x: i32, to: usize): void {
  const west = pixelInRow(x - 1);
  const north = pixelAbove(x);
  let flags = 0;
  for (let index = 0; index < MEMORIES; index++) {
    const times = streak(index);
    const pixel = recalled(index);
    const next = index === MEMORIES - 1 ? 0 : index + 1;
    const agrees = i32(streak(next) > 0) & i32(recalled(next) === pixel);
    const own = 1 | (i32(times > 1) << 1) | (i32(pixel === west) << 2) | (i32(pixel === north) << 3) | (agrees << 4);
    flags |= select<i32>(own, 0, times > 0) << (index * 5);
  }
  flags |= i32(streak(1) > 4) << 15;
  const hits = nearbyHits(x);
  storeFlags(to, flags);
  storeFlags(to + 16, flags >> 8);
  storeFlags(to + 32, hits);
  storeFlags(to + 48, hits >> 8);
}

/** Fills DIFFERENCES and returns the lanes of their spread. */
function gatherDifferences(x: i32, channel: i32, bytes: usize): v128 {
  const window = differenceWindow(channel);
  const bases = i16x8.splat(i16(base(channel) - SAMPLE_BIAS));
  const isChroma = channels >= 3 && (channel === 1 || channel === 2);
  const reference = isChroma ? GREEN_DIFFERENCES : NO_DIFFERENCES;
  const target = channel === 0 ? GREEN_DIFFERENCES : DIFFERENCES;
  const vectors = window.vectors(x);
  let neighbours = window.firstVector(x);
  let spread = i32x4.splat(0);
  let at: usize = 0;
  do {
    const differences = i16x8.sub_sat_s(i16x8.sub_sat_s(neighbours, bases), v128.load(reference + at));
    v128.store(target + at, differences);
    spread = i32x4.add(spread, dot(magnitudes(differences), v128.load(differenceWeights + at)));
    at += 16;
    neighbours = v128.load(vectors + at);
  } while (at < bytes);
  return spread;
}

function gatherResiduals(x: i32, channel: i32, bytes: usize): v128 {
  const vectors = residualWindow(channel).vectors(x);
  let residuals = residualWindow(channel).firstVector(x);
  let spread = i32x4.splat(0);
  let at: usize = 0;
  do {
    v128.store(RESIDUALS + at, residuals);
    spread = i32x4.add(spread, dot(magnitudes(residuals), v128.load(residualWeights + at)));
    at += 16;
    residuals = v128.load(vectors + at);
  } while (at < bytes);
  return spread;
}

function storeNormalised(to: usize, from: usize, bytes: usize, factor: i32, shift: i32): void {
  const factors = i16x8.splat(i16(factor));
  let at: usize = 0;
  do {
    v128.store(to + at, normalise(v128.load(from + at), factors, shift));
    at += 16;
  } while (at < bytes);
}

export function fillInputs(x: i32, y: i32, missedShortcut: bool): void {
  storeEqualities(x);
  storePlace(x, y, missedShortcut);
  let to = INPUTS + SHARED_INPUTS * 2;
  if (hasMemories) {
    storeMemoryFlags(x, to);
    to += MEMORY_INPUTS * 2;
  }
  const differenceBytes = usize(windowSize(differenceRadius) * 2);
  const residualBytes = usize(windowSize(residualRadius) * 2);
  for (let channel = 0; channel < channels; channel++) {
    const differenceLanes = gatherDifferences(x, channel, differenceBytes);
    const residualLanes = gatherResiduals(x, channel, residualBytes);
    const sums = sumEach(differenceLanes, residualLanes, differenceLanes, residualLanes);
    const differenceSpread = i32x4.extract_lane(sums, 0) + DIFFERENCE_SPREAD_FLOOR;
    const spread = i32x4.extract_lane(sums, 1) + RESIDUAL_SPREAD_FLOOR;
    const logSpread = log2Fixed(spread);
    const factor = reciprocal(spread);
    const spreads = SPREADS + channel * 16;
    store<i32>(spreads, spread);
    store<i32>(spreads, logSpread, 4);
    store<i32>(spreads, factor, 8);
    store<i32>(spreads, reciprocalShift(spread), 12);

    const differences = channel === 0 ? GREEN_DIFFERENCES : DIFFERENCES;
    storeNormalised(to, differences, differenceBytes, reciprocal(differenceSpread), reciprocalShift(differenceSpread));
    to += differenceBytes;
    storeNormalised(to, RESIDUALS, residualBytes, factor, reciprocalShift(spread));
    to += residualBytes;
    storePair(to, min(logSpread, 14 * ONE) - 9 * ONE, log2Fixed(differenceSpread) - logSpread + ONE);
    storePair(to + 4, ramp(base(channel), brightnessScale), latticeEvidence(channel));
    to += CHANNEL_SCALARS * 2;
  }
}
