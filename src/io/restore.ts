// Turns an entry back into the bytes of its file.

import type { Container } from '../codec/container.js';
import { type Band, imageShapeOf, isLastBand } from '../codec/strips.js';
import { PczError } from '../errors.js';
import type { Entry, EntryFormat } from '../format/entries.js';
import { readLook } from '../format/look.js';
import type { ByteSink } from '../format/source.js';
import { restoreGif } from './formats/gif.js';
import { restorePng, writePng } from './formats/png-write.js';
import { restoreTextPnm } from './formats/pnm.js';
import { restoreTiff } from './formats/tiff-write.js';
import { restoreWebp } from './formats/webp.js';
import { NotModelled, type RestoreJob } from './image-file.js';
import { restoreRaster } from './raster-restore.js';

const RESTORERS: Partial<Record<EntryFormat, (job: RestoreJob) => Promise<void>>> = {
  raster: restoreRaster,
  png: restorePng,
  'text-pnm': restoreTextPnm,
  webp: restoreWebp,
  tiff: restoreTiff,
  gif: restoreGif,
};

/** Hands out one pass over the images in pieces, so that a block is decoded once for all its entries. */
export class BandCursor {
  readonly #bands: AsyncIterator<Band>;
  #index: number;

  constructor(bands: AsyncIterable<Band>, firstIndex = 0) {
    this.#bands = bands[Symbol.asyncIterator]();
    this.#index = firstIndex;
  }

  /** The bands of `count` images from `first` on. Any before them are passed over. */
  async *take(first: number, count: number): AsyncGenerator<Band> {
    while (this.#index < first + count) {
      const { done, value } = await this.#bands.next();
      if (done) throw new PczError('CORRUPT', `image ${this.#index} is missing from the file`);
      const isWanted = this.#index >= first;
      if (isLastBand(value)) this.#index++;
      if (isWanted) yield value;
    }
  }
}

/** Writes one image as a PNG without holding it whole. */
export async function bandsToPng(bands: AsyncIterable<Band>, sink: ByteSink): Promise<void> {
  const iterator = bands[Symbol.asyncIterator]();
  const { done, value: first } = await iterator.next();
  if (done) throw new PczError('CORRUPT', 'an entry has no image');
  async function* all(): AsyncGenerator<Band> {
    yield first;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  await writePng(imageShapeOf(first), all(), sink);
}

/** A named image that never was a file becomes a PNG. */
export async function restoreEntry(
  container: Container,
  entry: Entry,
  bands: AsyncIterable<Band>,
  sink: ByteSink,
): Promise<void> {
  if (entry.format !== 'raster' && entry.imageCount > 1)
    throw new PczError('CORRUPT', 'an entry has more images than its format holds');
  if (entry.format === 'image') return bandsToPng(bands, sink);
  const restore = RESTORERS[entry.format];
  if (!restore) {
    for await (const chunk of container.dataChunks(entry)) await sink(chunk);
    return;
  }
  const job = { ...readLook(await container.data(entry)), count: entry.imageCount, bands, sink };
  await restore(job).catch((error) => {
    throw error instanceof NotModelled
      ? new PczError('CORRUPT', `a file's description is damaged: ${error.message}`)
      : error;
  });
}
