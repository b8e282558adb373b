// Looks for rows and columns that repeat others.

import { sameValues } from '../format/bytes.js';
import type { Image } from '../image.js';
import { sum } from '../numbers.js';
import { mixHash } from './hash.js';
import { expanded, type Grid, type Lines, shrunk } from './lines.js';

/** So many pixels of each line are looked at before all are. Most photographs stop at the first. */
const GLANCES = [10, 50];
/** Lines are left out only if they hold this share of the picture's changes of colour. */
const LEAST_SHARE = 1 / 16;
/** A change of colour in a repeated line costs a network about a quarter of a bit, and a step in a list 8 bits. */
const CHANGES_PER_STEP = 32;

interface Survey {
  hashes: Int32Array;
  /** How often the colour changes along each line. */
  changes: Uint32Array;
}

/** Reads every `step`th pixel of each line. */
function survey({ data, width, height, channels }: Image, axis: keyof Grid, step: number): Survey {
  const isRows = axis === 'rows';
  const count = isRows ? height : width;
  const [hashes, changes, last] = [new Int32Array(count), new Uint32Array(count), new Int32Array(count)];
  const [xStep, yStep] = isRows ? [step, 1] : [1, step];
  for (let y = yStep >> 1; y < height; y += yStep) {
    for (let x = xStep >> 1; x < width; x += xStep) {
      const line = isRows ? y : x;
      const at = (y * width + x) * channels;
      let colour = data[at];
      for (let channel = 1; channel < channels; channel++)
        colour = (Math.imul(colour, 65_599) + data[at + channel]) | 0;
      hashes[line] = mixHash(hashes[line], colour);
      if (colour !== last[line]) changes[line]++;
      last[line] = colour;
    }
  }
  return { hashes, changes };
}

/** By the failure function of Knuth, Morris and Pratt. */
function shortestPeriod(hashes: Int32Array): number {
  const borders = new Uint32Array(hashes.length);
  for (let line = 1, border = 0; line < hashes.length; line++) {
    while (border > 0 && hashes[line] !== hashes[border]) border = borders[border - 1];
    if (hashes[line] === hashes[border]) border++;
    borders[line] = border;
  }
  return hashes.length - borders[hashes.length - 1];
}

/** Each counted change is worth `weight`. */
function chooseLines({ hashes, changes }: Survey, weight: number): Lines | undefined {
  const pays = (saved: number, among: Uint32Array, steps: number): boolean =>
    saved > LEAST_SHARE * sum(among) && saved * weight > CHANGES_PER_STEP * (steps + 2);
  const shortest = shortestPeriod(hashes);
  const period = pays(sum(changes.subarray(shortest)), changes, 0) ? shortest : hashes.length;

  const kept = [0];
  let saved = 0;
  let steps = 0;
  for (let line = 1, lastStep = 0; line < period; line++) {
    if (hashes[line] === hashes[line - 1]) {
      saved += changes[line];
      continue;
    }
    const step = line - kept[kept.length - 1];
    if (step !== lastStep) steps++;
    lastStep = step;
    kept.push(line);
  }
  if (pays(saved, changes.subarray(0, period), steps)) return { period, kept: Uint32Array.from(kept) };
  return period < hashes.length ? { period, kept: new Uint32Array(period).map((_, line) => line) } : undefined;
}

function findLines(image: Image, axis: keyof Grid): Lines | undefined {
  for (const pixels of GLANCES) {
    const step = Math.floor((axis === 'rows' ? image.width : image.height) / pixels);
    if (step > 1 && !chooseLines(survey(image, axis, step), Number.POSITIVE_INFINITY)) return undefined;
  }
  return chooseLines(survey(image, axis, 1), 1);
}

export function findGrid(image: Image): Grid {
  const grid = { columns: findLines(image, 'columns'), rows: findLines(image, 'rows') };
  if (!grid.columns && !grid.rows) return {};
  // Lines that differ may have one hash.
  return sameValues(expanded(shrunk(image, grid), image, grid).data, image.data) ? grid : {};
}
