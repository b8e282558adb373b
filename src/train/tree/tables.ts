// EM's float tables: their first values, and their conversion from and to a model's weight codes.

import type { Random } from '../../random.js';
import { VALUES } from '../../tree/constants.js';
import { type LatentTree, NONE, type Skeleton } from '../../tree/model.js';
import { codeOfProbability, probabilities } from '../../tree/weights.js';
import { type EmMemory, tablesAt } from './em-memory.js';

/** Calls `visit` for each row, with where it starts among the codes and floats and the floats' step. */
function forEachRow(
  em: EmMemory,
  visit: (kind: 'transitions' | 'leaves', code: number, float: number, step: number, length: number) => void,
): void {
  const { states, lanes } = em;
  for (let row = 0; row < em.transitionTables * states; row++) {
    visit('transitions', row * states, (Math.floor(row / states) * lanes + (row % states)) * lanes, 1, states);
  }
  for (let row = 0; row < em.leafTables * states; row++) {
    visit(
      'leaves',
      row * VALUES,
      em.transitionBytes / 4 + Math.floor(row / states) * VALUES * lanes + (row % states),
      lanes,
      VALUES,
    );
  }
}

/** Sets the running counts to the tree's probabilities. */
export function loadCounts(em: EmMemory, tree: LatentTree): void {
  const running = tablesAt(em, em.running);
  forEachRow(em, (kind, code, float, step, length) => {
    const row = probabilities(tree[kind].subarray(code, code + length));
    for (let at = 0; at < length; at++) running[float + at * step] = row[at];
  });
}

export function quantiseTree(em: EmMemory, { parents, samples, transitionOf, leafOf }: Skeleton): LatentTree {
  const { states } = em;
  const codes = {
    transitions: new Uint8Array(em.transitionTables * states * states),
    leaves: new Uint8Array(em.leafTables * states * VALUES),
  };
  const floats = tablesAt(em, em.probabilities);
  forEachRow(em, (kind, code, float, step, length) => {
    const target = codes[kind];
    for (let at = 0; at < length; at++) target[code + at] = codeOfProbability(floats[float + at * step]);
  });
  return { parents, samples, transitionOf, leafOf, states, ...codes };
}

/** Where each state starts: quantiles of an even mix of the samples' histogram and a flat one. */
function stateCentres(histogram: Float64Array, states: number): number[] {
  const total = histogram.reduce((soFar, count) => soFar + count);
  const centres: number[] = [];
  for (let value = 0, below = 0; value < VALUES; value++) {
    below += (histogram[value] / total + 1 / VALUES) / 2;
    while (centres.length < states && centres.length + 0.5 <= below * states) centres.push(value);
  }
  return centres;
}

/**
 * Sets the running counts so that a state means a range of values and tends to pass to the children.
 * Random tables would leave a node's states unrelated to its neighbours', which EM is slow to mend.
 */
export function seedCounts(em: EmMemory, skeleton: Skeleton, images: Uint8Array[], random: Random): void {
  const { states } = em;
  const histograms = new Float64Array(em.leafTables * VALUES);
  const overall = new Float64Array(VALUES);
  for (const image of images) {
    for (const [node, sample] of skeleton.samples.entries()) {
      if (sample === NONE) continue;
      histograms[skeleton.leafOf[node] * VALUES + image[sample]]++;
      overall[image[sample]]++;
    }
  }
  const centres = stateCentres(overall, states);
  const bell = Array.from({ length: VALUES }, (_, distance) => 0.002 + 1 / (1 + (distance / 16) ** 4));
  const running = tablesAt(em, em.running);
  forEachRow(em, (kind, code, float, step, length) => {
    const state = (code / length) % states;
    const histogram = Math.floor(code / length / states) * VALUES;
    for (let at = 0; at < length; at++) {
      const weight =
        kind === 'leaves'
          ? (histograms[histogram + at] + 0.2) * bell[Math.abs(at - centres[state])]
          : at === state
            ? states
            : 1;
      running[float + at * step] = weight * (0.5 + random.fraction());
    }
  });
}
