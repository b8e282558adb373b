// The one suite that every back end must pass: the same bytes as another, and each reads the other's.

import { expect, test } from 'vitest';
import { range } from '../../src/numbers.js';
import { Random } from '../../src/random.js';
import { regionSkeleton } from '../../src/tree/structures/regions.js';
import { makeImage } from './images.js';
import { randomNetwork, randomSkeleton, randomTree } from './models.js';

const NETWORKS = [
  ['default', 3, true, 100],
  ['fast', 3, false, 100],
  ['max', 1, true, 60],
  ['default', 4, true, 10_000],
  ['default', 2, false, 200],
];
const PLANES = [
  ['noise', 12, 9, 8],
  ['smooth', 1, 1, 8],
  ['noise', 1, 9, 16],
  ['smooth', 9, 1, 8],
  ['smooth', 13, 11, 16],
  ['drawn', 26, 28, 8],
  ['black', 9, 9, 8],
  ['white', 9, 9, 16],
];
const plain = (lists) => lists.map((list) => [...list]);

export function conformance(openEngine, standard) {
  test.for(NETWORKS)(
    'a %s network of %i channels, memories %s, weights near %i',
    async ([effort, channels, memories, size], context) => {
      const engine = await openEngine(context);
      const random = new Random(size + channels);
      const network = randomNetwork(effort, channels, memories, size, random);
      const planes = PLANES.map(([content, width, height, depth]) => ({
        ...makeImage(content, width, height, channels, depth),
        levels: 2 ** depth,
      }));
      planes.push({ ...planes[0], levels: 3, data: planes[0].data.map((value) => value % 3) });
      const { linearWeights } = network;
      const jobs = planes.map((plane) => ({ plane, linearWeights }));
      const streams = await standard.encodePlanes(network, jobs);
      expect(plain(await engine.encodePlanes(network, jobs))).toEqual(plain(streams));

      const garbage = { shape: planes[4], linearWeights, stream: new Uint8Array(99).map(() => random.below(256)) };
      const coded = [...planes.map((shape, index) => ({ shape, linearWeights, stream: streams[index] })), garbage];
      const decoded = plain(await engine.decodePlanes(network, coded));
      expect(decoded).toEqual(plain(await standard.decodePlanes(network, coded)));
      expect(decoded.slice(0, -1)).toEqual(plain(planes.map((plane) => plane.data)));
    },
  );

  test.for([
    [1, 'random'],
    [5, 'regions'],
    [32, 'random'],
    [64, 'tied regions'],
  ])('a tree of %i states, %s', async ([states, kind], context) => {
    const engine = await openEngine(context);
    const random = new Random(states);
    const skeleton =
      kind === 'random'
        ? randomSkeleton(30, random)
        : regionSkeleton({ width: 5, height: 3, channels: 2 }, kind !== 'regions');
    // The tree rules out values from 100 up, so most of these images are very unlikely.
    const tree = randomTree(skeleton, states, random, 100);
    const images = [
      new Uint8Array(30),
      new Uint8Array(30).fill(255),
      ...range(100).map((index) => new Uint8Array(30).map(() => random.below(index % 2 ? 256 : 100))),
    ];
    const streams = await standard.encodeWithTree(tree, images);
    expect(plain(await engine.encodeWithTree(tree, images))).toEqual(plain(streams));
    expect(plain(await engine.decodeWithTree(tree, streams))).toEqual(plain(images));
    expect(plain(await standard.decodeWithTree(tree, streams))).toEqual(plain(images));
  });
}
