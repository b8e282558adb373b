// The plain back end. It follows docs/format.md section by section, and the others must match it.

import { Decoder, Encoder } from '../../coder/cdf.js';
import { treeSampleCount } from '../../tree/model.js';
import type { Engine } from '../engine.js';
import { codePlane } from './flow.js';
import { sweep } from './tree.js';

function encoded(code: (encoder: Encoder) => void): Uint8Array {
  const encoder = new Encoder();
  code(encoder);
  return encoder.finish();
}

export const referenceEngine: Engine = {
  encodePlanes: async (network, jobs) =>
    jobs.map(({ plane, linearWeights }) =>
      encoded((encoder) => codePlane(encoder, network, linearWeights, plane, Uint16Array.from(plane.data))),
    ),
  decodePlanes: async (network, jobs) =>
    jobs.map(({ shape, linearWeights, stream }) =>
      codePlane(
        new Decoder(stream),
        network,
        linearWeights,
        shape,
        new Uint16Array(shape.width * shape.height * shape.channels),
      ),
    ),
  encodeWithTree: async (tree, images) =>
    images.map((image) => encoded((encoder) => sweep(encoder, tree, image.slice()))),
  decodeWithTree: async (tree, streams) =>
    streams.map((stream) => sweep(new Decoder(stream), tree, new Uint8Array(treeSampleCount(tree)))),
};
