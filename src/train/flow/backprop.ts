// The network in floats: the code length of recorded runs, and its gradient.

import type { Machine } from '../../backend/wasm/machine.js';
import { LEAVES, MAX_CHANNELS } from '../../flow/constants.js';
import {
  type Architecture,
  type Layer,
  type ParameterLayout,
  parameterLayout,
  trunkOutputs,
} from '../../flow/model.js';
import { RUN_PIXELS } from './records.js';

/** Runs taken through the layers together: few enough for their activations to stay in cache. */
const CHUNK_RUNS = 16;
const CHUNK_PIXELS = CHUNK_RUNS * RUN_PIXELS;
const CHAIN_SIZE = LEAVES * LEAVES;

/** A matrix with a row per pixel, and the loss's gradient with respect to it. */
interface Activations {
  values: number;
  gradients: number;
  width: number;
}

/** Layers in sequence; `activations` has their inputs and then the last one's output. */
interface Stack {
  layers: Layer[];
  activations: Activations[];
}

export class Backprop {
  readonly #machine: Machine;
  readonly #layout: ParameterLayout;
  readonly #channels: number;
  readonly #parameters: number;
  /** Each matrix of `parameters` transposed, at the same offset. */
  readonly #transposed: number;
  readonly #gradient: number;
  readonly #transitions: number;
  readonly #runs: number;
  readonly #trunk: Stack;
  readonly #heads: Stack[];

  constructor(machine: Machine, architecture: Architecture) {
    const layout = parameterLayout(architecture);
    const { kernels } = machine;
    this.#machine = machine;
    this.#layout = layout;
    this.#channels = architecture.channels;
    this.#parameters = machine.allocateFloats(layout.count);
    this.#transposed = machine.allocateFloats(layout.count);
    this.#gradient = machine.allocateFloats(layout.count);
    this.#transitions = machine.allocateFloats(architecture.channels * CHAIN_SIZE);
    this.#runs = kernels.allocate(CHUNK_RUNS * 4);
    this.#trunk = this.#allocateStack(layout.trunk);
    this.#heads = layout.heads.map((layers) => this.#allocateStack(layers));

    kernels.setBatch(this.#runs, machine.allocateFloats(CHUNK_PIXELS * MAX_CHANNELS * 2), trunkOutputs(architecture));
    kernels.setLeafShapes(this.#parameters + layout.leafShapes * 4, this.#gradient + layout.leafShapes * 4);
    kernels.setTransitions(this.#transitions, this.#transposed + layout.chains * 4, this.#gradient + layout.chains * 4);
    for (const [channel, { activations }] of this.#heads.entries()) {
      const output = activations[activations.length - 1];
      kernels.setHeadBuffers(channel, activations[0].values, activations[0].gradients, output.values, output.gradients);
    }
  }

  #allocateStack(layers: Layer[]): Stack {
    const activations = [layers[0].inputs, ...layers.map((layer) => layer.outputs)].map((width) => ({
      values: this.#machine.allocateFloats(CHUNK_PIXELS * width),
      gradients: this.#machine.allocateFloats(CHUNK_PIXELS * width),
      width,
    }));
    return { layers, activations };
  }

  setParameters(parameters: Float32Array): void {
    const { kernels } = this.#machine;
    const { trunk, heads, chains, count } = this.#layout;
    this.#machine.floats(this.#parameters, count).set(parameters);
    for (const { offset, inputs, outputs } of [...trunk.slice(1), ...heads.flat()]) {
      kernels.transpose(this.#transposed + offset * 4, this.#parameters + offset * 4, inputs, outputs);
    }
    kernels.applySigmoid(this.#transitions, this.#parameters + chains * 4, count - chains);
    for (let at = 0; at < count - chains; at += CHAIN_SIZE) {
      kernels.transpose(this.#transposed + (chains + at) * 4, this.#transitions + at * 4, LEAVES, LEAVES);
    }
  }

  /** In nats, for the runs at these addresses. */
  loss(runs: number[]): number {
    return this.#run(runs, false);
  }

  lossAndGradient(runs: number[]): { loss: number; gradient: Float32Array } {
    const { chains, count } = this.#layout;
    this.#machine.floats(this.#gradient, count).fill(0);
    const loss = this.#run(runs, true);
    const gradient = this.#machine.floats(this.#gradient, count).slice();
    const transitions = this.#machine.floats(this.#transitions, count - chains);
    for (let at = 0; at < transitions.length; at++)
      gradient[chains + at] *= transitions[at] * (1 - transitions[at]) * Math.LN2;
    return { loss, gradient };
  }

  #run(runs: number[], withGradient: boolean): number {
    let loss = 0;
    for (let first = 0; first < runs.length; first += CHUNK_RUNS) {
      const chunk = runs.slice(first, first + CHUNK_RUNS);
      const pixels = chunk.length * RUN_PIXELS;
      this.#machine.view(Uint32Array, this.#runs, chunk.length).set(chunk);
      this.#forward(pixels);
      loss += this.#machine.kernels.runChains(pixels, +withGradient);
      if (withGradient) this.#backward(pixels);
    }
    return loss;
  }

  #forward(pixels: number): void {
    const { kernels } = this.#machine;
    const shared = this.#trunk.activations[this.#trunk.layers.length];
    kernels.loadBatch(this.#trunk.activations[0].values, pixels);
    for (const index of this.#trunk.layers.keys()) this.#forwardLayer(this.#trunk, index, pixels);
    for (const [channel, head] of this.#heads.entries()) {
      const input = head.activations[0];
      kernels.copyRows(input.values, input.width * 4, shared.values, shared.width * 4, pixels, shared.width);
      for (const index of head.layers.keys()) this.#forwardLayer(head, index, pixels);
      kernels.passErrorsOn(channel, pixels);
    }
  }

  #backward(pixels: number): void {
    const { kernels } = this.#machine;
    const shared = this.#trunk.activations[this.#trunk.layers.length];
    this.#machine.floats(shared.gradients, pixels * shared.width).fill(0);
    for (let channel = this.#channels - 1; channel >= 0; channel--) {
      const head = this.#heads[channel];
      const input = head.activations[0];
      kernels.passErrorGradientsBack(channel, pixels);
      for (let index = head.layers.length - 1; index >= 0; index--) this.#backwardLayer(head, index, pixels);
      kernels.addRows(shared.gradients, shared.width * 4, input.gradients, input.width * 4, pixels, shared.width);
    }
    for (let index = this.#trunk.layers.length - 1; index >= 0; index--)
      this.#backwardLayer(this.#trunk, index, pixels);
  }

  #hasRelu(stack: Stack, index: number): boolean {
    return stack === this.#trunk || index < stack.layers.length - 1;
  }

  #forwardLayer(stack: Stack, index: number, pixels: number): void {
    const { kernels } = this.#machine;
    const { inputs, outputs, offset } = stack.layers[index];
    const input = stack.activations[index].values;
    const output = stack.activations[index + 1].values;
    const weights = this.#parameters + offset * 4;
    kernels.copyRows(output, outputs * 4, weights + inputs * outputs * 4, 0, pixels, outputs);
    kernels.addProduct(output, outputs * 4, input, inputs * 4, 4, weights, outputs * 4, pixels, outputs, inputs);
    if (this.#hasRelu(stack, index)) kernels.keepWherePositive(output, output, pixels * outputs);
  }

  #backwardLayer(stack: Stack, index: number, pixels: number): void {
    const { kernels } = this.#machine;
    const { inputs, outputs, offset } = stack.layers[index];
    const input = stack.activations[index];
    const { values, gradients } = stack.activations[index + 1];
    const ofWeights = this.#gradient + offset * 4;
    if (this.#hasRelu(stack, index)) kernels.keepWherePositive(gradients, values, pixels * outputs);
    kernels.addProduct(
      ofWeights,
      outputs * 4,
      input.values,
      4,
      inputs * 4,
      gradients,
      outputs * 4,
      inputs,
      outputs,
      pixels,
    );
    kernels.addRows(ofWeights + inputs * outputs * 4, 0, gradients, outputs * 4, pixels, outputs);
    if (stack === this.#trunk && index === 0) return;
    const transposed = this.#transposed + offset * 4;
    this.#machine.floats(input.gradients, pixels * inputs).fill(0);
    kernels.addProduct(
      input.gradients,
      inputs * 4,
      gradients,
      outputs * 4,
      4,
      transposed,
      inputs * 4,
      pixels,
      inputs,
      outputs,
    );
  }
}
