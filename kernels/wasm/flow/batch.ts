// A batch of training pixels in floats: their inputs, and each sample's mean, which ties the
// channels together. A channel's block holds, per pixel, its head's inputs, outputs, and their
// gradients; the host gives the addresses.

import {
  COUPLING_OUTPUT,
  EXTRA_LIMIT,
  HEAD_OUTPUTS,
  MAX_CHANNELS,
  ONE,
  SHIFT_OUTPUT,
  VALUE_BITS,
} from '../../../src/flow/constants';
import { INPUTS_AT, pixelRecordBytes, RUN_PIXELS, sampleRecord } from './records';
import { PREDICTION_AT, SPREAD_AT, VALUE_AT } from './sample';
import { channels, headExtras, inputCount } from './setup';

const ADDRESSES = memory.data(MAX_CHANNELS * 16, 16);
const ERROR_LIMIT: f32 = f32(EXTRA_LIMIT) / f32(ONE);

/** The address of each run's records, as u32. */
let runs: usize = 0;
/** Per sample: its error (value less mean), then the loss's gradient with respect to it. */
let errors: usize = 0;
let trunkOutputs: usize = 0;

export function setBatch(runsAt: usize, errorsAt: usize, trunkWidth: usize): void {
  runs = runsAt;
  errors = errorsAt;
  trunkOutputs = trunkWidth;
}

export function setHeadBuffers(
  channel: i32,
  inputs: usize,
  inputGradients: usize,
  outputs: usize,
  outputGradients: usize,
): void {
  v128.store(ADDRESSES + channel * 16, i32x4(inputs, inputGradients, outputs, outputGradients));
}

export function pixelRecord(pixel: i32): usize {
  return load<u32>(runs + (pixel / RUN_PIXELS) * 4) + (pixel % RUN_PIXELS) * pixelRecordBytes();
}

function extrasOffset(pixel: i32): usize {
  return (pixel * (trunkOutputs + headExtras) + trunkOutputs) * 4;
}

function extras(pixel: i32, channel: i32): usize {
  return load<u32>(ADDRESSES + channel * 16) + extrasOffset(pixel);
}

function extraGradients(pixel: i32, channel: i32): usize {
  return load<u32>(ADDRESSES + channel * 16, 4) + extrasOffset(pixel);
}

export function outputs(pixel: i32, channel: i32): usize {
  return load<u32>(ADDRESSES + channel * 16, 8) + pixel * HEAD_OUTPUTS * 4;
}

export function outputGradients(pixel: i32, channel: i32): usize {
  return load<u32>(ADDRESSES + channel * 16, 12) + pixel * HEAD_OUTPUTS * 4;
}

export function errorAt(pixel: i32, channel: i32): usize {
  return errors + (pixel * MAX_CHANNELS + channel) * 8;
}

function widen(to: usize, from: usize, count: usize): void {
  const scale = f32x4.splat(1 / f32(ONE));
  for (let at: usize = 0; at < count; at += 4) {
    v128.store(to + at * 4, f32x4.mul(f32x4.convert_i32x4_s(v128.load16x4_s(from + at * 2)), scale));
  }
}

export function loadBatch(inputs: usize, pixels: i32): void {
  for (let pixel = 0; pixel < pixels; pixel++) {
    const record = pixelRecord(pixel);
    widen(inputs + pixel * inputCount * 4, record + INPUTS_AT, inputCount);
    for (let channel = 0; channel < channels; channel++) {
      widen(extras(pixel, channel), sampleRecord(record, channel), headExtras);
    }
  }
}

function meanResidual(sample: usize): f32 {
  return f32(load<i32>(sample, SPREAD_AT)) / f32(ONE);
}

/** After a channel's head has run: finds its errors and shows them to the later heads. */
export function passErrorsOn(channel: i32, pixels: i32): void {
  for (let pixel = 0; pixel < pixels; pixel++) {
    const sample = sampleRecord(pixelRecord(pixel), channel);
    const head = outputs(pixel, channel);
    const residual = (load<i32>(sample, VALUE_AT) << VALUE_BITS) - load<i32>(sample, PREDICTION_AT);
    let error = f32(residual) / f32(1 << VALUE_BITS) - meanResidual(sample) * load<f32>(head, SHIFT_OUTPUT * 4);
    for (let earlier = 0; earlier < channel; earlier++) {
      error -= load<f32>(head + earlier * 4, COUPLING_OUTPUT * 4) * load<f32>(errorAt(pixel, earlier));
    }
    store<f32>(errorAt(pixel, channel), error);
    const normalised = min(max(error / meanResidual(sample), -ERROR_LIMIT), ERROR_LIMIT);
    for (let later = channel + 1; later < channels; later++) store<f32>(extras(pixel, later) + channel * 4, normalised);
  }
}

/** The reverse of `passErrorsOn`, once the later heads' input gradients are known. */
export function passErrorGradientsBack(channel: i32, pixels: i32): void {
  for (let pixel = 0; pixel < pixels; pixel++) {
    const scale = meanResidual(sampleRecord(pixelRecord(pixel), channel));
    let gradient = load<f32>(errorAt(pixel, channel), 4);
    if (abs(load<f32>(errorAt(pixel, channel))) < ERROR_LIMIT * scale) {
      for (let later = channel + 1; later < channels; later++) {
        gradient += load<f32>(extraGradients(pixel, later) + channel * 4) / scale;
      }
    }
    const gradients = outputGradients(pixel, channel);
    store<f32>(gradients, -gradient * scale, SHIFT_OUTPUT * 4);
    for (let earlier = 0; earlier < channel; earlier++) {
      const error = errorAt(pixel, earlier);
      const coupling = load<f32>(outputs(pixel, channel) + earlier * 4, COUPLING_OUTPUT * 4);
      store<f32>(gradients + earlier * 4, -gradient * load<f32>(error), COUPLING_OUTPUT * 4);
      store<f32>(error, load<f32>(error, 4) - gradient * coupling, 4);
    }
  }
}
