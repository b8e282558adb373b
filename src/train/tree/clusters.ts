// Splits images among the components of a mixture: k-means, then Meilă and Jordan's EM over plain
// Chow-Liu trees, in which each round learns every component's tree anew.

import type { Machine } from '../../backend/wasm/machine.js';
import { indexOfSmallest, range, spaced } from '../../numbers.js';
import type { Random } from '../../random.js';
import { chowLiuSkeleton } from '../../tree/structures/chow-liu.js';
import { BIN_SHIFT, BINS, mutualInformation } from './statistics.js';

const SAMPLE_IMAGES = 8000;
const MEANS_ROUNDS = 8;
const TREE_ROUNDS = 6;

/** The lower, the better an image fits. */
type Cost = (image: Uint8Array) => number;

function distanceToMean(members: Uint8Array[]): Cost {
  const mean = new Float32Array(members[0].length);
  for (const image of members) for (let at = 0; at < mean.length; at++) mean[at] += image[at] / members.length;
  return (image) => {
    let squares = 0;
    for (let at = 0; at < mean.length; at++) squares += (image[at] - mean[at]) * (image[at] - mean[at]);
    return squares;
  };
}

function costUnderTree(machine: Machine, members: Uint8Array[]): Cost {
  const { parents, samples } = chowLiuSkeleton(mutualInformation(machine, members));
  const cell = (image: Uint8Array, node: number): number =>
    (node * BINS + (node > 0 ? image[samples[parents[node]]] >> BIN_SHIFT : 0)) * BINS +
    (image[samples[node]] >> BIN_SHIFT);
  const costs = new Float32Array(samples.length * BINS * BINS).fill(1 / BINS);
  for (const image of members) for (let node = 0; node < samples.length; node++) costs[cell(image, node)]++;
  for (let start = 0; start < costs.length; start += BINS) {
    const row = costs.subarray(start, start + BINS);
    const total = row.reduce((soFar, count) => soFar + count);
    row.set(row.map((count) => Math.log(total / count)));
  }
  return (image) => {
    let cost = -Math.log(members.length);
    for (let node = 0; node < samples.length; node++) cost += costs[cell(image, node)];
    return cost;
  };
}

/** The indices of each cluster's images. A cluster that nothing chooses is dropped. */
function assign(images: Uint8Array[], costs: Cost[]): number[][] {
  const clusters = costs.map((): number[] => []);
  for (const [index, image] of images.entries())
    clusters[indexOfSmallest(costs.map((cost) => cost(image)))].push(index);
  return clusters.filter((members) => members.length > 0);
}

export function findClusters(machine: Machine, images: Uint8Array[], count: number, random: Random): number[][] {
  const sample = spaced(images, SAMPLE_IMAGES);
  let costs = random
    .shuffle(range(sample.length))
    .slice(0, count)
    .map((index) => distanceToMean([sample[index]]));
  for (let round = 0; round < MEANS_ROUNDS + TREE_ROUNDS; round++) {
    const clusters = assign(sample, costs).map((members) => members.map((index) => sample[index]));
    costs = clusters.map((members) =>
      round < MEANS_ROUNDS ? distanceToMean(members) : costUnderTree(machine, members),
    );
  }
  return assign(images, costs);
}
