// What training keeps of a pixel: a header, its trunk inputs, and a record per sample. None of it
// depends on the network's parameters, so it can be replayed. Offsets are in bytes.

import { MAX_HEAD_EXTRAS, SEEN_SPAN } from '../../../src/flow/constants';

/** A run of this many pixels that follow each other in a lane is the unit of training. */
export const RUN_PIXELS: i32 = 8;

export const LEVELS_AT: usize = 0;
/** 1 where the chain starts afresh. */
export const RESTART_AT: usize = 4;
export const INPUTS_AT: usize = 8;

// A sample's record starts with the head's extra inputs. Its points are i16, less 32,768.
export const POINTS_AT: usize = MAX_HEAD_EXTRAS * 2;
export const FAMILIARITY_AT: usize = POINTS_AT + 16;
export const PREDICTION_AT: usize = FAMILIARITY_AT + SEEN_SPAN;
export const SPREAD_AT: usize = PREDICTION_AT + 4;
export const LOG_SPREAD_AT: usize = SPREAD_AT + 4;
export const VALUE_AT: usize = LOG_SPREAD_AT + 4;
const SAMPLE_BYTES: usize = VALUE_AT + 4;

/** With the number of channels, this is the size of a pixel's record. */
export function sampleOffset(inputs: usize, channel: i32): usize {
  return INPUTS_AT + inputs * 2 + channel * SAMPLE_BYTES;
}
