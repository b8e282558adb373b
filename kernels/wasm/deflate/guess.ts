// Finds the settings that best predict some tokens. Only the encoder does this, so it is no part of the format.

import { cursors, PLAIN } from './buffers';
import { finishTrial, startTrial } from './coder';
import { distanceOf, isMatch, lengthOf, log2, MAX_MATCH, Segment } from './format';
import { get } from './huffman';
import { adopt, advance, isGreedy, predict } from './matcher';
import {
  CHROMIUM,
  LEVELS,
  LITERALS,
  MAX_WINDOW_BITS,
  MIN_WINDOW_BITS,
  plainSettings,
  RUNS,
  settingsOf,
  THOROUGH,
  USUAL_MEMORY_LEVEL,
  ZLIB,
  ZLIB_NG,
} from './settings';
import { codeToken, forgetTokens } from './tokens';

const FIRST_SAMPLE = 1024;
const SAMPLE = 4096;
const MISSES_ALLOWED = 6;

let sample: usize = 0;
let sampleCount = 0;
let tokensLeft = 0;
let sampleLimit: usize = 0;
let best = 0;
let bestScore = 0;

/** Whether the last guess predicted its whole sample. */
export let isExact = false;

/** Scores by the tokens before each of the first few misses, so that a wrong guess is dropped early. */
function consider(settings: i32): void {
  if (isExact) return;
  const start = cursors.position;
  adopt(settings);
  // A greedy guess is hard to put right later, so with more to come it must hold for longer.
  const count = isGreedy() && !cursors.hasAllPlain ? tokensLeft : sampleCount;
  let misses = 0;
  let score = 0;
  for (let index = 0; index < count && misses < MISSES_ALLOWED; index++) {
    if (predict(sampleLimit) !== get(sample, index)) misses++;
    if (index < sampleCount) score += MISSES_ALLOWED - misses;
    advance(get(sample, index));
  }
  cursors.position = start;
  isExact = misses === 0;
  if (score <= bestScore && !isExact) return;
  best = settings;
  bestScore = score;
}

function considerLevels(family: i32, memoryLevel: i32, windowBits: i32, mayFilter: bool): void {
  for (let rank = 0; rank < LEVELS; rank++) {
    if (mayFilter) consider(settingsOf(family, rank, memoryLevel, windowBits, true));
    consider(settingsOf(family, rank, memoryLevel, windowBits, false));
  }
}

function costWith(settings: i32): i32 {
  const start = cursors.position;
  adopt(settings);
  forgetTokens();
  startTrial();
  for (let index = 0; index < sampleCount; index++) advance(codeToken(sampleLimit, get(sample, index)));
  cursors.position = start;
  return finishTrial();
}

/** Guesses from the tokens of a segment after the first `done`. It leaves the matcher in need of `adopt`. */
export function guessSettings(segment: Segment, tokens: usize, done: i32, limit: usize, isFirst: bool): i32 {
  let farthest = 0;
  let shortest = MAX_MATCH;
  for (let index = 0; index < segment.tokenCount; index++) {
    const token = get(tokens, index);
    if (!isMatch(token)) continue;
    farthest = max(farthest, distanceOf(token));
    shortest = min(shortest, lengthOf(token));
  }
  // zlib ends a block when its buffer is full, and the buffer's size gives away the hash's.
  const fullSize = segment.tokenCount + 1;
  const isFull = popcnt(fullSize) === 1 && fullSize >= 128;
  const memoryLevel = isFull ? log2(fullSize) - 6 : fullSize > 1 << 14 ? 9 : USUAL_MEMORY_LEVEL;
  const fitting = max(MIN_WINDOW_BITS, min(MAX_WINDOW_BITS, log2(farthest + 261) + 1));
  const seen = i32(cursors.position - PLAIN) + segment.byteCount;
  const mayFilter = shortest > 5;

  sample = tokens + 4 * done;
  tokensLeft = segment.tokenCount - done;
  sampleCount = min(isFirst ? FIRST_SAMPLE : SAMPLE, tokensLeft);
  sampleLimit = limit;
  bestScore = -1;
  isExact = false;
  if (farthest <= 1 && segment.tokenCount > 256) consider(plainSettings(farthest === 0 ? LITERALS : RUNS));
  for (let windowBits = seen > 4 << fitting ? fitting : MAX_WINDOW_BITS, pass = 0; pass < 2; pass++) {
    considerLevels(ZLIB, memoryLevel, windowBits, mayFilter);
    considerLevels(ZLIB, memoryLevel === USUAL_MEMORY_LEVEL ? 9 : USUAL_MEMORY_LEVEL, windowBits, mayFilter);
    considerLevels(ZLIB_NG, USUAL_MEMORY_LEVEL, windowBits, mayFilter);
    considerLevels(CHROMIUM, USUAL_MEMORY_LEVEL, windowBits, mayFilter);
    if (fitting === MAX_WINDOW_BITS || seen + 262 <= 1 << fitting) break;
    windowBits = windowBits === fitting ? MAX_WINDOW_BITS : fitting;
  }
  if (farthest <= 1) consider(plainSettings(farthest === 0 ? LITERALS : RUNS));
  if (isExact) return best;
  return costWith(plainSettings(THOROUGH)) < costWith(best) ? plainSettings(THOROUGH) : best;
}
