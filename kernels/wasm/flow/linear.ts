// The linear stage. Per predicted channel the weights are one window per input channel, each
// padded with zeros to whole vectors, then one vector of weights on the pixel's earlier channels.

import { LINEAR_WEIGHT_BITS, MAX_CHANNELS, MAX_RADIUS, VALUE_BITS } from '../../../src/flow/constants';
import { clamp, dot, sumEach } from '../simd';
import { linearWindow, SAMPLE_BIAS } from './planes';
import { channels, levels, linearRadius, windowSize } from './setup';

const DIFFERENCES = memory.data(MAX_CHANNELS * 4 * MAX_RADIUS * (MAX_RADIUS + 1), 16);
const BASES = memory.data(16, 16);
const SUMS = memory.data(16, 16);

let weights: usize = 0;
let windowBytes: usize = 0;
let channelBytes: usize = 0;

/** `address` must have room for four channels' weights, whatever the plane has. */
export function setLinearWeights(address: usize): void {
  weights = address;
  windowBytes = (windowSize(linearRadius) * 2 + 15) & ~15;
  channelBytes = windowBytes * channels + 16;
}

/** The mean of west and north, which neighbours are measured from. */
export function base(channel: i32): i32 {
  return load<i32>(BASES + channel * 4);
}

/** Sums the part of every channel's prediction that comes from the neighbours. */
export function predictFromNeighbours(x: i32): void {
  const bytes = windowBytes;
  let end = DIFFERENCES;
  for (let channel = 0; channel < channels; channel++) {
    const window = linearWindow(channel);
    const biasedBase = (window.west(x) + window.north(x)) >> 1;
    store<i32>(BASES + channel * 4, biasedBase + SAMPLE_BIAS);
    const bases = i16x8.splat(i16(biasedBase));
    const vectors = window.vectors(x);
    v128.store(end, i16x8.sub_sat_s(window.firstVector(x), bases));
    for (let at: usize = 16; at < bytes; at += 16) {
      v128.store(end + at, i16x8.sub_sat_s(v128.load(vectors + at), bases));
    }
    end += bytes;
  }

  const stride = channelBytes;
  let first = i32x4.splat(0);
  let second = first;
  let third = first;
  let fourth = first;
  for (let at = DIFFERENCES, weight = weights; at < end; at += 16, weight += 16) {
    const differences = v128.load(at);
    first = i32x4.add(first, dot(differences, v128.load(weight)));
    second = i32x4.add(second, dot(differences, v128.load(weight + stride)));
    third = i32x4.add(third, dot(differences, v128.load(weight + stride * 2)));
    fourth = i32x4.add(fourth, dot(differences, v128.load(weight + stride * 3)));
  }
  v128.store(SUMS, sumEach(first, second, third, fourth));
}

export function prediction(channel: i32): i32 {
  const change = load<i32>(SUMS + channel * 4) >> (LINEAR_WEIGHT_BITS - VALUE_BITS);
  return clamp((base(channel) << VALUE_BITS) + change, 0, (levels - 1) << VALUE_BITS);
}

/** Adds a sample's part to the predictions of the channels after it. */
export function predictFromSample(channel: i32, value: i32): void {
  const difference = value - base(channel);
  for (let later = channel + 1; later < channels; later++) {
    const weight = i32(load<i16>(weights + (later + 1) * channelBytes - 16 + channel * 2));
    store<i32>(SUMS + later * 4, load<i32>(SUMS + later * 4) + weight * difference);
  }
}
