// Images as a reader wants them: palettes applied, rows the right way up.

import { PczError } from '../errors.js';
import type { Entry } from '../format/entries.js';
import { type Look, showImage } from '../format/look.js';
import { readLooks } from '../format/recipe.js';
import type { Image } from '../image.js';
import type { Container } from './container.js';
import { OutputLimit } from './output-limit.js';
import { joinBands } from './strips.js';

export function checkImageIndex(container: Container, index: number): number {
  if (Number.isInteger(index) && index >= 0 && index < container.totals.images) return index;
  throw new PczError(
    'ENTRY_NOT_FOUND',
    `there is no image ${index}: the file has ${container.totals.images}, numbered from 0`,
  );
}

/** The last of the sorted entries that holds the image. */
export function entryOfImage(entries: Entry[], index: number): Entry | undefined {
  let low = 0;
  for (let high = entries.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (entries[middle].firstImage + entries[middle].imageCount <= index) low = middle + 1;
    else high = middle;
  }
  return entries[low]?.firstImage <= index ? entries[low] : undefined;
}

const looksOfEntries = new WeakMap<Entry, (number: number) => Look>();

export async function lookOfImage(container: Container, entries: Entry[], index: number): Promise<Look> {
  const entry = entryOfImage(entries, index);
  if (!entry) return {};
  const lookOf = looksOfEntries.get(entry) ?? readLooks(entry, await container.description(entry));
  looksOfEntries.set(entry, lookOf);
  return lookOf(index - entry.firstImage);
}

export async function* pictures(container: Container, start = 0, end = container.totals.images): AsyncGenerator<Image> {
  const entries = await container.entries();
  const limit = new OutputLimit(container.settings);
  let index = start;
  for await (const coded of joinBands(container.bands(start, end, 'images', limit))) {
    const image = showImage(coded, await lookOfImage(container, entries, index++));
    limit.count(image.data.byteLength);
    yield image;
  }
}

export async function picture(container: Container, index: number): Promise<Image> {
  let result: Image | undefined;
  for await (const image of pictures(container, index, index + 1)) result = image;
  return result as Image;
}
