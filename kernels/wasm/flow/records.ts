// Training records. A pixel's record is a header, its trunk inputs and its samples' records.
// A run of RUN_PIXELS consecutive ones is the unit of training; runs fill a pool, and once it is
// full each new run replaces a random one.

import { INPUTS } from './inputs';
import { SAMPLE, SAMPLE_BYTES, VALUE_AT } from './sample';
import { channels, inputCount, levels } from './setup';

export const RUN_PIXELS: i32 = 8;
export const LEVELS_AT: usize = 0;
/** 1 where the chain starts afresh. */
export const RESTART_AT: usize = 4;
export const INPUTS_AT: usize = 8;

let pool: usize = 0;
let capacity: u32 = 0;
let filled: u32 = 0;
let added: u32 = 0;
/** The run being written, which joins the pool only when it is whole. */
let draft: usize = 0;
let keepBelow: u32 = 0;
let randomState: u32 = 1;
let pixelsInRun: i32 = 0;
export let keepsRun: bool = false;

export function pixelRecordBytes(): usize {
  return INPUTS_AT + inputCount * 2 + channels * SAMPLE_BYTES;
}

export function sampleRecord(pixel: usize, channel: i32): usize {
  return pixel + INPUTS_AT + inputCount * 2 + channel * SAMPLE_BYTES;
}

/** `address` has room for one run more than `runs`. */
export function openPool(address: usize, runs: u32, seed: u32): void {
  pool = address;
  capacity = runs;
  draft = address + runs * RUN_PIXELS * pixelRecordBytes();
  filled = 0;
  added = 0;
  pixelsInRun = 0;
  randomState = seed | 1;
}

export function setKeptShare(share: f64): void {
  keepBelow = u32(share * 4294967295.0);
}

export function runsInPool(): u32 {
  return filled;
}

export function runsAdded(): u32 {
  return added;
}

function nextRandom(): u32 {
  randomState ^= randomState << 13;
  randomState ^= randomState >> 17;
  randomState ^= randomState << 5;
  return randomState;
}

function draftPixel(): usize {
  return draft + pixelsInRun * pixelRecordBytes();
}

export function beginRecord(): void {
  if (pixelsInRun === 0) keepsRun = nextRandom() <= keepBelow;
}

export function recordSample(channel: i32, value: i32): void {
  store<i32>(SAMPLE, value, VALUE_AT);
  const record = sampleRecord(draftPixel(), channel);
  for (let at: usize = 0; at < SAMPLE_BYTES; at += 16) v128.store(record + at, v128.load(SAMPLE + at));
}

export function endRecord(restartsChain: bool): void {
  if (keepsRun) {
    store<i32>(draftPixel(), levels, LEVELS_AT);
    store<i32>(draftPixel(), i32(restartsChain || pixelsInRun === 0), RESTART_AT);
    memory.copy(draftPixel() + INPUTS_AT, INPUTS, inputCount * 2);
  }
  if (++pixelsInRun < RUN_PIXELS) return;
  pixelsInRun = 0;
  if (!keepsRun) return;
  const runBytes = RUN_PIXELS * pixelRecordBytes();
  const place = filled < capacity ? filled++ : nextRandom() % capacity;
  memory.copy(pool + place * runBytes, draft, runBytes);
  added++;
}
