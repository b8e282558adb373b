// The body of a .pczm that holds a model of JPEG coefficients.

import { MAX_TERMS } from '../flow/constants.js';
import { GUIDED_EXTRAS, PLAIN_EXTRAS } from '../jpeg/constants.js';
import { type BlockNetwork, blockLayout, type JpegModel } from '../jpeg/model.js';
import type { ByteReader, ByteWriter } from './bytes.js';
import { readLearning, readWidths, readWords, writeLearning, writeWidths, writeWords } from './network.js';

const LEARNS = 1;
const CHAIN = 2;
const ALL_TERMS = 4;
const FEW_TERMS = 6;

export function writeJpegModel(writer: ByteWriter, model: JpegModel): void {
  for (const network of model.networks) {
    const { learning, chain, terms } = network;
    writer.varint((learning ? LEARNS : 0) | (chain ? CHAIN : 0) | (terms === MAX_TERMS ? ALL_TERMS : 0));
    writeWidths(writer, network);
    if (learning) writeLearning(writer, learning);
    writeWords(writer, network.parameters);
  }
}

function readNetwork(reader: ByteReader, headExtras: number): BlockNetwork {
  const flags = reader.varint("a network's flags", 0, LEARNS | CHAIN | ALL_TERMS);
  const terms = flags & ALL_TERMS ? MAX_TERMS : FEW_TERMS;
  const architecture = { chain: (flags & CHAIN) !== 0, terms, ...readWidths(reader), headExtras };
  const learning = flags & LEARNS ? readLearning(reader, architecture.head.length + 1) : undefined;
  return { ...architecture, learning, parameters: readWords(reader, blockLayout(architecture).count) };
}

export function readJpegModel(reader: ByteReader): JpegModel {
  return { kind: 'jpeg', networks: [PLAIN_EXTRAS, GUIDED_EXTRAS].map((extras) => readNetwork(reader, extras)) };
}
