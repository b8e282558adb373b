// Images as a reader wants them: palettes applied, rows the right way up.

import type { Entry } from '../format/entries.js';
import { type Look, readLook, showImage } from '../format/look.js';
import type { Image } from '../image.js';
import type { Container } from './container.js';
import { joinBands } from './strips.js';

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

export function lookOf(entry: Entry | undefined, data: Uint8Array | undefined): Look {
  return entry && data && entry.format !== 'image' ? readLook(data).look : {};
}

export async function* pictures(container: Container, start = 0, end = container.totals.images): AsyncGenerator<Image> {
  const entries = await container.entries();
  let current: Entry | undefined;
  let look: Look = {};
  let index = start;
  for await (const image of joinBands(container.bands(start, end))) {
    const entry = entryOfImage(entries, index++);
    if (entry !== current) look = lookOf(entry, entry && (await container.data(entry)));
    current = entry;
    yield showImage(image, look);
  }
}

export async function picture(container: Container, index: number): Promise<Image> {
  let result: Image | undefined;
  for await (const image of pictures(container, index, index + 1)) result = image;
  return result as Image;
}
