// Runs the trunk and the heads. Their matrices lie one after another in the order of use.

import { HEAD_OUTPUTS, MAX_LAYER_WIDTH, PARAMETER_BITS } from '../../../src/flow/constants';
import { multiply } from '../dense';
import { INPUTS } from './inputs';
import { SAMPLE } from './sample';
import { headExtras, inputCount } from './setup';

export const OUTPUTS = memory.data(HEAD_OUTPUTS * 2, 64);
const HIDDEN = memory.data(MAX_LAYER_WIDTH * 4, 64);

let matrices: usize = 0;
/** Layer widths as i32, each list ended by 0. */
let trunkWidths: usize = 0;
let headWidths: usize = 0;
let nextMatrix: usize = 0;
let trunkOutputs: i32 = 0;

export function setLayers(matricesAt: usize, trunkAt: usize, headAt: usize): void {
  matrices = matricesAt;
  trunkWidths = trunkAt;
  headWidths = headAt;
}

function otherHidden(input: usize): usize {
  return input === HIDDEN ? HIDDEN + MAX_LAYER_WIDTH * 2 : HIDDEN;
}

function runLayer(matrix: usize, input: usize, inputs: i32, output: usize, outputs: i32, floor: i32): usize {
  return inline.always(multiply(matrix, input, inputs, output, outputs, PARAMETER_BITS, floor));
}

export function runTrunk(): void {
  let matrix = matrices;
  let input = INPUTS;
  let inputs = inputCount;
  for (let layer = trunkWidths; load<i32>(layer) !== 0; layer += 4) {
    const outputs = load<i32>(layer);
    const output = load<i32>(layer, 4) === 0 ? SAMPLE - outputs * 2 : otherHidden(input);
    matrix = runLayer(matrix, input, inputs, output, outputs, 0);
    input = output;
    inputs = outputs;
  }
  trunkOutputs = inputs;
  nextMatrix = matrix;
}

/** Runs the next channel's head into OUTPUTS. */
export function runHead(): void {
  let matrix = nextMatrix;
  let input = SAMPLE - trunkOutputs * 2;
  let inputs = trunkOutputs + headExtras;
  for (let layer = headWidths; load<i32>(layer) !== 0; layer += 4) {
    const output = otherHidden(input);
    matrix = runLayer(matrix, input, inputs, output, load<i32>(layer), 0);
    input = output;
    inputs = load<i32>(layer);
  }
  nextMatrix = runLayer(matrix, input, inputs, OUTPUTS, HEAD_OUTPUTS, -32768);
}
