// Fits the linear stage by reweighted least squares. Only the encoder does this, and it does so
// here whichever back end codes the plane.

import { LINEAR_WEIGHT_BITS } from '../../flow/constants.js';
import { solveLinearWeights } from '../../flow/least-squares.js';
import { type Architecture, linearOffset, linearWeightCount, type Plane } from '../../flow/model.js';
import { windowOffsets } from '../../flow/window.js';
import { roundUp } from '../../numbers.js';
import { Random } from '../../random.js';
import { storeSamples } from './flow-setup.js';
import type { Machine } from './machine.js';

const FIT_PIXELS = 12_000;
/** Rows whose products are summed in f32 before they join the f64 totals. */
const CHUNK_ROWS = 128;
/** Sent weights cost about a byte each and save a few percent, which takes this many pixels. */
const PIXELS_PER_WEIGHT = 100;

function interiorPixels({ width, height }: Plane, radius: number): number {
  return Math.max(0, width - 2 * radius) * Math.max(0, height - radius);
}

/** Sample offsets of interior pixels spread over the plane, less those that copy two neighbours. */
function choosePixels(plane: Plane, radius: number, tries: number): { pixels: Uint32Array; busyShare: number } {
  const { data, width, channels } = plane;
  const interior = interiorPixels(plane, radius);
  const count = Math.min(tries, interior);
  const random = new Random(1);
  const pixels = new Uint32Array(count);
  let kept = 0;
  for (let index = 0; index < count; index++) {
    const place = Math.floor(((index + random.fraction()) * interior) / count);
    const y = radius + Math.floor(place / (width - 2 * radius));
    const at = (y * width + radius + (place % (width - 2 * radius))) * channels;
    if (data[at] !== data[at - channels] || data[at] !== data[at - width * channels]) pixels[kept++] = at;
  }
  return { pixels: pixels.subarray(0, kept), busyShare: kept / Math.max(count, 1) };
}

class Fit {
  readonly #machine: Machine;
  readonly #architecture: Architecture;
  readonly #stride: number;
  readonly #rows: number;
  #count = 0;

  constructor(machine: Machine, architecture: Architecture, capacity: number) {
    this.#machine = machine;
    this.#architecture = architecture;
    this.#stride = roundUp(linearOffset(architecture, 1) + architecture.channels, 8);
    this.#rows = machine.allocateFloats(capacity * this.#stride);
  }

  add(plane: Plane, pixels: Uint32Array): void {
    const machine = this.#machine;
    const { width, channels } = plane;
    const offsets = Int32Array.from(
      windowOffsets(this.#architecture.linearRadius),
      ([dx, dy]) => (dy * width + dx) * channels,
    );
    machine.scoped(() =>
      machine.kernels.gatherFitRows(
        this.#rows + this.#count * this.#stride * 4,
        this.#stride,
        storeSamples(machine, plane),
        machine.store(pixels),
        pixels.length,
        machine.store(offsets),
        offsets.length,
        channels,
        width * channels,
      ),
    );
    this.#count += pixels.length;
  }

  /** One round: weighs each row by its error under `weights`, and solves for better ones. */
  improve(weights: Int16Array): Int16Array {
    const machine = this.#machine;
    const stride = this.#stride;
    const bytes = stride * 4;
    const errorWeights = machine.store(this.#errorWeights(weights));
    const weighed = machine.allocateFloats(CHUNK_ROWS * stride);
    const chunkProducts = machine.allocateFloats(stride * stride);
    const partial = machine.floats(chunkProducts, stride * stride);
    const products = new Float64Array(stride * stride);
    for (let first = 0; first < this.#count; first += CHUNK_ROWS) {
      const rows = this.#rows + first * bytes;
      const count = Math.min(CHUNK_ROWS, this.#count - first);
      machine.kernels.weighFitRows(weighed, rows, stride, count, errorWeights, this.#architecture.channels);
      // The solver reads the lower triangle alone.
      for (let row = 0; row < stride; row += 8) {
        machine.kernels.addProduct(
          chunkProducts + row * bytes,
          bytes,
          weighed + row * 4,
          4,
          bytes,
          rows,
          bytes,
          8,
          row + 8,
          count,
        );
      }
      for (let at = 0; at < products.length; at++) products[at] += partial[at];
      partial.fill(0);
    }
    return solveLinearWeights(this.#architecture, products, stride);
  }

  #errorWeights(weights: Int16Array): Float32Array {
    const architecture = this.#architecture;
    const vectors = new Float32Array(architecture.channels * this.#stride);
    for (let channel = 0; channel < architecture.channels; channel++) {
      const own = weights.subarray(linearOffset(architecture, channel), linearOffset(architecture, channel + 1));
      for (const [place, weight] of own.entries())
        vectors[channel * this.#stride + place] = weight / (1 << LINEAR_WEIGHT_BITS);
      vectors[channel * this.#stride + own.length] = -1;
    }
    return vectors;
  }
}

/** Weights for one plane, or nothing if it is too small or too flat to pay for sending them. */
export function fitPlane(
  machine: Machine,
  architecture: Architecture,
  start: Int16Array,
  plane: Plane,
): Int16Array | undefined {
  const neededPixels = PIXELS_PER_WEIGHT * linearWeightCount(architecture);
  const interior = interiorPixels(plane, architecture.linearRadius);
  if (interior < neededPixels) return undefined;
  const { pixels, busyShare } = choosePixels(plane, architecture.linearRadius, FIT_PIXELS);
  if (interior * busyShare < neededPixels) return undefined;
  return machine.scoped(() => {
    const fit = new Fit(machine, architecture, pixels.length);
    fit.add(plane, pixels);
    return fit.improve(fit.improve(start));
  });
}

/** Weights that suit many planes at once, for a model to carry. */
export function fitPlanes(machine: Machine, architecture: Architecture, planes: Plane[]): Int16Array {
  const perPlane = Math.ceil((10 * FIT_PIXELS) / planes.length);
  return machine.scoped(() => {
    const fit = new Fit(machine, architecture, perPlane * planes.length);
    for (const plane of planes) fit.add(plane, choosePixels(plane, architecture.linearRadius, perPlane).pixels);
    return fit.improve(fit.improve(new Int16Array(linearWeightCount(architecture))));
  });
}
