// The encoder's choices for each component of a band.

import { GROUP, MAX_LANES } from '../flow/constants.js';
import { clamp } from '../numbers.js';
import type { CoefficientBand, Component } from './band.js';
import { MIN_BLOCK_LAG, PLACES } from './constants.js';
import { Guides, stepsOf } from './guides.js';
import type { FilledBlockPlane } from './model.js';

/** A lane costs about two bytes, which so many blocks and coefficients that are not 0 hardly notice. */
const BUSY_VALUES_PER_LANE = 4096;
/** So many blocks are looked at, and so many magnitudes counted at each place. */
const SAMPLE_BLOCKS = 4096;
const MAGNITUDES = 32;
/** How many standard deviations a count must lie above that of the magnitude before, to show a gap. */
const LEAST_RISE = 4;

interface Survey {
  busyValues: number;
  hasGaps: boolean;
}

/** Larger magnitudes are rarer, unless the image was quantised with larger steps before. */
function survey(data: Int16Array): Survey {
  const blocks = data.length / PLACES;
  const every = Math.floor(blocks / SAMPLE_BLOCKS) | 1;
  const counts = new Uint32Array(PLACES * MAGNITUDES);
  let busy = 0;
  for (let start = 0; start < data.length; start += every * PLACES) {
    for (let place = 1; place < PLACES; place++) {
      const magnitude = Math.abs(data[start + place]);
      if (magnitude === 0) continue;
      busy++;
      if (magnitude < MAGNITUDES) counts[place * MAGNITUDES + magnitude]++;
    }
  }
  const rises = (count: number, at: number): boolean =>
    at % MAGNITUDES > 1 && count - counts[at - 1] > LEAST_RISE * Math.sqrt(count + counts[at - 1]);
  return { busyValues: blocks + every * busy, hasGaps: counts.some(rises) };
}

function chooseLag({ blocksWide, blocksHigh }: Component, busyValues: number): number {
  const most = clamp(Math.min(busyValues / BUSY_VALUES_PER_LANE, blocksHigh), 1, MAX_LANES);
  const lanes = Math.floor(most / GROUP) * GROUP || Math.floor(most);
  return Math.max(Math.ceil(blocksWide / lanes), MIN_BLOCK_LAG);
}

export function* planesOfBand({ components }: CoefficientBand): Generator<FilledBlockPlane> {
  const guides = new Guides();
  for (const [index, component] of components.entries()) {
    const { busyValues, hasGaps } = survey(component.data);
    yield {
      width: component.blocksWide,
      height: component.blocksHigh,
      steps: stepsOf(component),
      guides: guides.next(components.slice(0, index), component),
      lag: chooseLag(component, busyValues),
      hasFamiliarity: hasGaps,
      data: component.data,
    };
  }
}
