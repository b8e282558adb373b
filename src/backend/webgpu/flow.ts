import { MAX_CHANNELS, MAX_HEAD_EXTRAS, MEMORIES, SEEN_SPAN } from '../../flow/constants.js';
import {
  inputCount,
  type Layer,
  layerBiases,
  layerWeights,
  type Network,
  type PlaneShape,
  parameterLayout,
  trunkOutputs,
} from '../../flow/model.js';
import { chainMatrices, logisticTable } from '../../flow/tables.js';
import { memoryMultipliers, spreadWeights, windowSize } from '../../flow/window.js';
import { bitLength, clamp, sum } from '../../numbers.js';
import * as at from './constants.js';
import type { Gpu } from './device.js';
import type { Kernel, Stream } from './streams.js';

const LAYER_WORDS = 6;
/** Loop iterations of a sample's mixture and search, with room to spare. */
const SAMPLE_COST = 700;

/** A row of biases, then a row of weights for each pair of inputs. */
function packLayer(network: Network, layer: Layer): Int32Array {
  const { inputs, outputs } = layer;
  const weights = layerWeights(network, layer);
  const packed = new Int32Array((inputs / 2 + 1) * outputs);
  packed.set(layerBiases(network, layer));
  for (let pair = 0; pair < inputs / 2; pair++) {
    for (let output = 0; output < outputs; output++) {
      packed[(pair + 1) * outputs + output] =
        (weights[2 * pair * outputs + output] & 0xffff) | (weights[(2 * pair + 1) * outputs + output] << 16);
    }
  }
  return packed;
}

export async function flowKernel(gpu: Gpu, network: Network): Promise<Kernel> {
  const { trunk, heads } = parameterLayout(network);
  const layers = [...trunk, ...heads.flat()];
  const parts: ArrayLike<number>[] = [];
  let words = layers.length * LAYER_WORDS;
  const add = (part: ArrayLike<number>): number => {
    parts.push(part);
    words += part.length;
    return words - part.length;
  };

  const widest = Math.max(...network.trunk, ...network.head);
  const hidden = [inputCount(network), inputCount(network) + widest];
  const headInputs = hidden[1] + widest;
  const outputsAt = headInputs + trunkOutputs(network) + MAX_HEAD_EXTRAS;
  const describe = (stack: Layer[], from: number, to: number, lastFloor: number): number[] =>
    stack.flatMap((layer, index) => {
      const isLast = index === stack.length - 1;
      const ends = [
        index === 0 ? from : hidden[(index + 1) % 2],
        isLast ? to : hidden[index % 2],
        isLast ? lastFloor : 0,
      ];
      return [layer.inputs, layer.outputs, ...ends, add(packLayer(network, layer))];
    });
  const described = [
    ...describe(trunk, 0, headInputs, 0),
    ...heads.flatMap((head) => describe(head, headInputs, outputsAt, -32768)),
  ];

  const { channels, differenceRadius, residualRadius, linearRadius } = network;
  const windows = windowSize(differenceRadius) + windowSize(residualRadius) + channels * windowSize(linearRadius);
  const multiplying = sum(layers.map((layer) => Math.ceil(layer.outputs / at.GROUP_SIZE) * (layer.inputs / 2 + 2)));
  const pixelCost = Math.min(multiplying + windows + (channels + 1) * SAMPLE_COST, at.LOOP_BUDGET);
  const constants = {
    CHANNELS: channels,
    HAS_MEMORIES: network.memories,
    HAS_SHORTCUT: network.shortcut,
    DIFFERENCE_RADIUS: differenceRadius,
    RESIDUAL_RADIUS: residualRadius,
    LINEAR_RADIUS: linearRadius,
    FIRST_SEEN_CHANNEL: network.firstSeenChannel,
    TRUNK_LAYERS: trunk.length,
    HEAD_LAYERS: heads[0].length,
    EXTRAS_AT: outputsAt - MAX_HEAD_EXTRAS,
    OUTPUTS_AT: outputsAt,
    PIXEL_COST: pixelCost,
    MULTIPLIERS: add(memoryMultipliers()),
    DIFFERENCE_WEIGHTS: add(spreadWeights(differenceRadius)),
    RESIDUAL_WEIGHTS: add(spreadWeights(residualRadius)),
    CHAINS: add(chainMatrices(network).flatMap((matrix) => [...matrix])),
    LOGISTIC_TABLE: add(logisticTable(network)),
  };
  const tables = new Int32Array(words);
  let next = 0;
  for (const part of [described, ...parts]) {
    tables.set(part, next);
    next += part.length;
  }
  return {
    tables: await gpu.buffer(tables.byteLength, tables),
    program: { sources: ['flow-history', 'flow-network', 'flow-sample', 'flow'], constants },
    streamsPerGroup: 1,
    sharedWords: 0,
    dispatches: (streams) =>
      Math.ceil(Math.max(...streams.map((stream) => stream.sampleWords / 2)) / Math.floor(at.LOOP_BUDGET / pixelCost)),
  };
}

export function planeStream(
  network: Network,
  { width, height, channels, levels }: PlaneShape,
  linearWeights: Int16Array,
): Stream {
  const areaBits = bitLength(width * height - 1);
  const fields: Stream['fields'] = [
    [at.WIDTH, width],
    [at.HEIGHT, height],
    [at.LEVEL_COUNT, levels],
    [at.LINEAR_WEIGHTS, Int32Array.from(linearWeights)],
    [at.NOTES, { zeros: at.NOTE_WORDS * at.NOTE_ROWS * width }],
    [at.FAMILIARITY, { zeros: Math.ceil((2 ** clamp(areaBits + 4, 14, 21) + levels + SEEN_SPAN) / 4) }],
    [at.MEMORY_TABLES, { zeros: network.memories ? 4 * MEMORIES * 2 ** clamp(areaBits, 10, 17) : 0 }],
    [at.FOLLOWERS, { zeros: network.memories ? 2 ** clamp(areaBits + 1, 10, 16) : 0 }],
  ];
  return { sampleWords: 2 * width * height, maxSymbols: width * height * (channels + 1), fields };
}

/** The kernel gives every pixel four channels. */
export function packPixels(samples: ArrayLike<number>, channels: number): Int32Array {
  const packed = new Uint16Array((samples.length / channels) * MAX_CHANNELS);
  for (let index = 0; index < samples.length; index++)
    packed[Math.floor(index / channels) * MAX_CHANNELS + (index % channels)] = samples[index];
  return new Int32Array(packed.buffer);
}

export function unpackPixels(bytes: Uint8Array, channels: number): Uint16Array {
  return new Uint16Array(bytes.buffer).filter((_, index) => index % MAX_CHANNELS < channels);
}
