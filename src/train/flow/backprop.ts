// The code length of recorded runs, and its gradient. The layers are the coder's own, in integers,
// so what is trained is what will code. The mixture and the chain are in floats.

import type { TrainingExports } from '../../backend/wasm/exports.js';
import type { Machine } from '../../backend/wasm/machine.js';
import { openNetwork } from '../../backend/wasm/network.js';
import { LEAVES } from '../../flow/constants.js';
import { type Architecture, layerDepth, type ParameterLayout, parameterLayout } from '../../flow/model.js';
import { RUN_PIXELS } from './records.js';

/** Runs taken through the layers together: few enough for their activations to stay in cache. */
const CHUNK_RUNS = 16;
const CHAIN_SIZE = LEAVES * LEAVES;

export class Backprop {
  readonly #machine: Machine<TrainingExports>;
  readonly #layout: ParameterLayout;
  readonly #parameters: number;
  readonly #rounded: number;
  readonly #gradient: number;
  readonly #transitions: number;
  readonly #transposed: number;
  readonly #runs: number;

  constructor(machine: Machine<TrainingExports>, architecture: Architecture) {
    const layout = parameterLayout(architecture);
    const { kernels } = machine;
    this.#machine = machine;
    this.#layout = layout;
    this.#parameters = machine.allocateFloats(layout.count);
    this.#rounded = kernels.allocate(layout.leafShapes * 2);
    this.#gradient = machine.allocateFloats(layout.count);
    this.#transitions = machine.allocateFloats(architecture.channels * CHAIN_SIZE);
    this.#transposed = machine.allocateFloats(architecture.channels * CHAIN_SIZE);
    this.#runs = kernels.allocate(CHUNK_RUNS * 4);
    openNetwork(machine, layout, this.#rounded, CHUNK_RUNS * RUN_PIXELS, layerDepth(architecture));
    kernels.openBatch(this.#runs, architecture.channels);
    kernels.setLeafShapes(this.#parameters + layout.leafShapes * 4, this.#gradient + layout.leafShapes * 4);
    kernels.setTransitions(this.#transitions, this.#transposed, this.#gradient + layout.chains * 4);
  }

  setParameters(parameters: Float32Array): void {
    const { kernels } = this.#machine;
    const { leafShapes, chains, count } = this.#layout;
    this.#machine.floats(this.#parameters, count).set(parameters);
    kernels.narrowParameters(this.#rounded, this.#parameters, leafShapes);
    kernels.packNetwork();
    kernels.applySigmoid(this.#transitions, this.#parameters + chains * 4, count - chains);
    for (let at = 0; at < count - chains; at += CHAIN_SIZE) {
      kernels.transpose(this.#transposed + at * 4, this.#transitions + at * 4, LEAVES, LEAVES);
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
    const { kernels } = this.#machine;
    let loss = 0;
    for (let first = 0; first < runs.length; first += CHUNK_RUNS) {
      const chunk = runs.slice(first, first + CHUNK_RUNS);
      const pixels = chunk.length * RUN_PIXELS;
      this.#machine.view(Uint32Array, this.#runs, chunk.length).set(chunk);
      kernels.forwardBatch(pixels);
      loss += kernels.runChains(pixels, +withGradient);
      if (withGradient) kernels.backwardBatch(pixels, this.#gradient);
    }
    return loss;
  }
}
