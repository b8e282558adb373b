// The plain back end. It follows docs/coding.md section by section, and the others must match it.

import { Decoder, Encoder } from '../../coder/cdf.js';
import { laneCount } from '../../flow/wavefront.js';
import { joinLanes, splitLanes } from '../../format/lanes.js';
import { range } from '../../numbers.js';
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
    jobs.map(({ plane, linearWeights, lag }) => {
      const encoders = range(laneCount(plane, lag)).map(() => new Encoder());
      codePlane(encoders, network, { shape: plane, linearWeights, lag }, Uint16Array.from(plane.data));
      return joinLanes(encoders.map((encoder) => encoder.finish()));
    }),
  decodePlanes: async (network, jobs) =>
    jobs.map((job) => {
      const { width, height, channels } = job.shape;
      const decoders = splitLanes(job.stream, laneCount(job.shape, job.lag)).map((bytes) => new Decoder(bytes));
      return codePlane(decoders, network, job, new Uint16Array(width * height * channels));
    }),
  encodeWithTree: async (tree, images) =>
    images.map((image) => encoded((encoder) => sweep(encoder, tree, image.slice()))),
  decodeWithTree: async (tree, streams) =>
    streams.map((stream) => sweep(new Decoder(stream), tree, new Uint8Array(treeSampleCount(tree)))),
};
