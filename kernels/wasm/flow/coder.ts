// Walks a plane of interleaved u16 samples, a row per call so that V8 can swap in optimised code.
// Encoding, decoding and recording for training share the walk, and so see the same contexts.

import { CDF_TOTAL } from '../../../src/coder/constants';
import { MEMORIES } from '../../../src/flow/constants';
import { consumeSymbol, currentSlot, DECODER_BYTES, openDecoder, SYMBOL_BYTES, storeSymbol } from '../rans';
import { fillInputs, openInputs } from './inputs';
import { predictFromNeighbours } from './linear';
import {
  LONGEST,
  lookUp,
  nearbyHits,
  nextHitRow,
  openMemories,
  recalled,
  recalledTag,
  remember,
  SHORTCUT_HIT,
  setHits,
  streak,
} from './memories';
import { advanceChain, buildMixture, interval, observe, openMixture, resetChain } from './mixture';
import { runHead, runTrunk } from './network';
import { channelOf, nextRow, openPlanes, pixelInRow, pushPixel, tagWindow } from './planes';
import { beginRecord, endRecord, keepsRun, recordSample } from './records';
import { describeSample, finishSample, pixelContext, pixelResiduals, pixelValues, startPixel } from './sample';
import { decodeValue } from './search';
import { openSeen } from './seen';
import { channels, hasMemories, hasShortcut, setPlane, width } from './setup';
import { flatContext, hitFrequency, learnShortcut, openShortcuts, repeatContext } from './shortcut';

enum Task {
  Encode = 0,
  Decode = 1,
  Record = 2,
}

enum Shortcut {
  None = 0,
  Hit = 1,
  Miss = 2,
}

const DECODER = memory.data(DECODER_BYTES, 16);
/** The longest memory's hit flag at west, north and north-east. */
const REPEATING: i32 = 0x1101 << LONGEST;
const ALL_HITS: i32 = 2 * SHORTCUT_HIT - 1;

let task: Task = Task.Encode;
let samples: usize = 0;
let nextSymbol: usize = 0;
/** If not 0, receives for each pixel the address after its last symbol. */
let pixelEnds: usize = 0;
/** How many pixels in a row shortcuts have just coded. */
let shortcutRun: i32 = 0;

export function openPlane(address: usize, planeWidth: i32, planeHeight: i32, levels: i32): void {
  samples = address;
  shortcutRun = 0;
  setPlane(planeWidth, planeHeight, levels);
  openPlanes();
  openInputs();
  openSeen();
  openMixture();
  openShortcuts();
  if (hasMemories) openMemories();
}

/** `symbols` has room for one symbol more than a pixel has channels, per pixel. */
export function startEncoding(symbols: usize, pixelEndsAt: usize): void {
  task = Task.Encode;
  nextSymbol = symbols;
  pixelEnds = pixelEndsAt;
}

export function symbolsEnd(): usize {
  return nextSymbol;
}

export function startDecoding(bytes: usize, length: usize): void {
  task = Task.Decode;
  pixelEnds = 0;
  openDecoder(DECODER, bytes, length);
}

export function startRecording(): void {
  task = Task.Record;
  pixelEnds = 0;
}

function emit(start: i32, frequency: i32): void {
  storeSymbol(nextSymbol, start, frequency);
  nextSymbol += SYMBOL_BYTES;
}

function knownPixel(at: usize): u64 {
  return load<u64>(at) & (u64.MAX_VALUE >> (64 - channels * 16));
}

/** Codes whether the pixel is `expected`, and if so finishes it. */
function codeShortcut(x: i32, y: i32, at: usize, context: i32, expected: u64, tag: i32): Shortcut {
  const frequency = hitFrequency(context);
  const hit = task === Task.Decode ? currentSlot(DECODER) < frequency : knownPixel(at) === expected;
  const start = hit ? 0 : frequency;
  const length = hit ? frequency : CDF_TOTAL - frequency;
  if (task === Task.Decode) consumeSymbol(DECODER, start, length);
  else if (task === Task.Encode) emit(start, length);
  learnShortcut(context, hit);
  if (!hit) return Shortcut.Miss;
  for (let channel = 0; channel < channels; channel++) store<u16>(at + channel * 2, channelOf(expected, channel));
  pushPixel(x, y, expected, 0, tag);
  if (hasMemories) setHits(x, ALL_HITS);
  return Shortcut.Hit;
}

/** Also looks up the memories, unless the pixel turns out to be flat. */
function tryShortcut(x: i32, y: i32, at: usize): Shortcut {
  const first = tagWindow().firstVector(x);
  const second = v128.load(tagWindow().vectors(x), 16);
  const third = v128.load(tagWindow().vectors(x), 32);
  const westTag = tagWindow().west(x);
  const west = i16x8.splat(i16(westTag));
  const unlikeWest = v128.or(v128.or(v128.xor(first, west), v128.xor(second, west)), v128.xor(third, west));
  const isFlat = hasShortcut && (x | y) !== 0 && !v128.any_true(unlikeWest);
  if (isFlat && codeShortcut(x, y, at, flatContext(shortcutRun), pixelInRow(x - 1), westTag) === Shortcut.Hit) {
    return Shortcut.Hit;
  }
  if (hasMemories) lookUp(first, second, third);
  if (isFlat) return Shortcut.Miss;
  if (!hasShortcut || !hasMemories || (nearbyHits(x) & REPEATING) !== REPEATING || streak(LONGEST) < 2) {
    return Shortcut.None;
  }
  const expected = recalled(LONGEST);
  const outcome = codeShortcut(x, y, at, repeatContext(streak(LONGEST)), expected, recalledTag(LONGEST));
  if (outcome === Shortcut.Hit) remember(LONGEST, expected, recalledTag(LONGEST));
  return outcome;
}

function codeSamples(x: i32, y: i32, at: usize, missedShortcut: bool): void {
  if (x === 0 || shortcutRun > 0) resetChain();
  fillInputs(x, y, missedShortcut);
  runTrunk();
  for (let channel = 0; channel < channels; channel++) {
    describeSample(channel);
    advanceChain(channel);
    runHead();
    buildMixture(channel);
    if (task === Task.Decode) store<u16>(at + channel * 2, decodeValue(DECODER, channel));
    const value = i32(load<u16>(at + channel * 2));
    if (task === Task.Encode) {
      const bounds = interval(value);
      emit(i32(bounds), i32(bounds >> 32) - i32(bounds));
    }
    observe(channel, value);
    finishSample(channel, value);
  }
}

function recordSamples(x: i32, y: i32, at: usize, missedShortcut: bool): void {
  beginRecord();
  if (keepsRun) fillInputs(x, y, missedShortcut);
  for (let channel = 0; channel < channels; channel++) {
    const value = i32(load<u16>(at + channel * 2));
    if (keepsRun) {
      describeSample(channel);
      recordSample(channel, value);
    }
    finishSample(channel, value);
  }
  endRecord(x === 0 || shortcutRun > 0);
}

function modelPixel(x: i32, y: i32, at: usize, missedShortcut: bool): void {
  predictFromNeighbours(x);
  startPixel(x);
  if (task === Task.Record) recordSamples(x, y, at, missedShortcut);
  else codeSamples(x, y, at, missedShortcut);
  const tag = pixelContext >>> 16;
  pushPixel(x, y, pixelValues, pixelResiduals, tag);
  if (!hasMemories) return;
  let hits = 0;
  for (let index = 0; index < MEMORIES; index++) hits |= remember(index, pixelValues, tag);
  setHits(x, hits);
}

export function codeRow(y: i32): void {
  let at = samples + y * width * channels * 2;
  for (let x = 0; x < width; x++, at += channels * 2) {
    const shortcut = tryShortcut(x, y, at);
    if (shortcut === Shortcut.Hit) {
      shortcutRun++;
    } else {
      modelPixel(x, y, at, shortcut === Shortcut.Miss);
      shortcutRun = 0;
    }
    if (pixelEnds !== 0) store<u32>(pixelEnds + (y * width + x) * 4, nextSymbol);
  }
  nextRow();
  if (hasMemories) nextHitRow();
}
