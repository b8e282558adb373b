// The body of a .pczm that holds a flow model.

import { MAX_CHANNELS, MAX_HEAD_EXTRAS, MAX_LAYER_WIDTH, MAX_RADIUS } from '../flow/constants.js';
import {
  type Architecture,
  type FlowModel,
  type Learning,
  layerDepth,
  linearWeightCount,
  MAX_LAYERS,
  MAX_NETWORKS,
  type Network,
  parameterLayout,
} from '../flow/model.js';
import { range } from '../numbers.js';
import type { ByteReader, ByteWriter } from './bytes.js';
import { readShape, writeShape } from './shape.js';

const MEMORIES = 1;
const SHORTCUT = 2;
const LEARNS = 4;
const NO_CHAIN = 8;

const MAX_PERIOD = 255;
const MIN_BATCH = 32;
const MAX_BATCH = 1024;
/** These two keep the rate's schedule within 31 bits. */
const MAX_RATE = 4095;
const MAX_PATIENCE = 2 ** 15;

/** Zigzag codes, all low bytes and then all high ones, which deflate much better apart. */
function writeWords(writer: ByteWriter, words: Int16Array): void {
  const codes = Uint16Array.from(words, (word) => (word << 1) ^ (word >> 15));
  writer.bytes(codes).bytes(codes.map((code) => code >> 8));
}

function readWords(reader: ByteReader, count: number): Int16Array {
  const bytes = reader.bytes(2 * count);
  const words = new Int16Array(count);
  for (let at = 0; at < count; at++) words[at] = ((bytes[at] | (bytes[count + at] << 8)) >> 1) ^ -(bytes[at] & 1);
  return words;
}

function readEighths(reader: ByteReader, name: string, high: number): number {
  return 8 * reader.varint(name, 1, high / 8);
}

function writeNetwork(writer: ByteWriter, network: Network): void {
  const { memories, shortcut, learning, chain } = network;
  writer
    .varint(network.channels)
    .varint((memories ? MEMORIES : 0) | (shortcut ? SHORTCUT : 0) | (learning ? LEARNS : 0) | (chain ? 0 : NO_CHAIN));
  writer.varint(network.differenceRadius).varint(network.residualRadius).varint(network.linearRadius);
  writer.varint(network.firstSeenChannel);
  for (const widths of [network.trunk, network.head]) {
    writer.varint(widths.length);
    for (const width of widths) writer.varint(width / 8);
  }
  writer.varint(network.headExtras / 8);
  if (learning) writeLearning(writer, learning);
  writeWords(writer, network.linearWeights);
  writeWords(writer, network.parameters);
}

export function writeLearning(writer: ByteWriter, { depth, period, batch, rate, patience }: Learning): void {
  for (const number of [depth, period, batch, rate, patience]) writer.varint(number);
}

export function readLearning(reader: ByteReader, layers: number): Learning {
  return {
    depth: reader.varint('a count of layers that learn', 1, layers),
    period: reader.varint('a period of learning', 1, MAX_PERIOD),
    batch: reader.varint('a batch size', MIN_BATCH, MAX_BATCH),
    rate: reader.varint('a learning rate', 1, MAX_RATE),
    patience: reader.varint('a patience', 1, MAX_PATIENCE),
  };
}

function readNetwork(reader: ByteReader): Network {
  const radius = (): number => reader.varint('a radius', 1, MAX_RADIUS);
  const widths = (fewest: number): number[] =>
    range(reader.varint('a count of layers', fewest, MAX_LAYERS)).map(() =>
      readEighths(reader, 'a layer width', MAX_LAYER_WIDTH),
    );
  const channels = reader.varint('a count of channels', 1, MAX_CHANNELS);
  const flags = reader.varint("a network's flags", 0, MEMORIES | SHORTCUT | LEARNS | NO_CHAIN);
  const architecture: Architecture = {
    channels,
    memories: (flags & MEMORIES) !== 0,
    shortcut: (flags & SHORTCUT) !== 0,
    chain: (flags & NO_CHAIN) === 0,
    differenceRadius: radius(),
    residualRadius: radius(),
    linearRadius: radius(),
    firstSeenChannel: reader.varint('the first seen channel', 0, channels),
    trunk: widths(1),
    head: widths(0),
    headExtras: readEighths(reader, "a count of a head's inputs", MAX_HEAD_EXTRAS),
  };
  const learning = flags & LEARNS ? readLearning(reader, layerDepth(architecture)) : undefined;
  const linearWeights = readWords(reader, linearWeightCount(architecture));
  return {
    ...architecture,
    learning,
    linearWeights,
    parameters: readWords(reader, parameterLayout(architecture).count),
  };
}

export function writeFlowModel(writer: ByteWriter, model: FlowModel): void {
  writer.varint(model.shape ? 1 : 0);
  if (model.shape) writeShape(writer, model.shape);
  writer.varint(model.networks.length);
  for (const network of model.networks) writeNetwork(writer, network);
}

export function readFlowModel(reader: ByteReader): FlowModel {
  const shape = reader.varint('the shape flag', 0, 1) ? readShape(reader) : undefined;
  const networks = range(reader.varint('a count of networks', 1, shape ? 1 : MAX_NETWORKS)).map(() =>
    readNetwork(reader),
  );
  if (shape && networks[0].channels !== shape.channels) reader.fail('its network does not fit its shape');
  return { kind: 'flow', shape, networks };
}
