import { throwIfAborted } from '../errors.js';
import type { Totals } from '../format/block-index.js';
import type { Content } from '../format/blocks.js';
import { type EntryHead, writeStoredBytes } from '../format/entries.js';
import { type ByteSink, type ByteSource, chunksOf, readExactly } from '../format/source.js';
import { MAX_BLOCK_TILES, type TileSet, writeTiles } from '../format/tiles.js';
import { type Image, sampleCount, shapeOf } from '../image.js';
import { BlockWriter } from './block-writer.js';
import type { Model } from './models.js';
import type { EncodeSettings } from './options.js';
import { type Band, bandsOf, isLastBand } from './strips.js';
import { encodeTileSet } from './tile-sets.js';

/** Reading one small image means reading its block, and a block's header costs about 40 bytes. */
const BLOCK_SAMPLES = 2 ** 20;
const INLINE_DATA_BYTES = 2 ** 16;

/**
 * Turns images and entries into a file. Blocks are coded side by side and written in order, and
 * adding waits while too many are under way. Each call must end before the next starts.
 */
export class Packer {
  /** The models used so far. */
  readonly models = new Set<Model>();
  readonly #writer: BlockWriter;
  readonly #settings: EncodeSettings;
  readonly #totalPixels: number | undefined;
  readonly #totals: Totals = { images: 0, entries: 0, bytes: 0 };
  /** Settles when everything queued so far has been written. */
  #written: Promise<void> = Promise.resolve();
  readonly #underWay: Promise<void>[] = [];
  #batch: Image[] = [];
  #batchSamples = 0;
  #pixelsDone = 0;
  #isAbandoned = false;

  constructor(sink: ByteSink, content: Content, settings: EncodeSettings, totalPixels?: number) {
    this.#writer = new BlockWriter(sink, content);
    this.#settings = settings;
    this.#totalPixels = totalPixels;
    this.#queue(() => this.#writer.start());
  }

  #queue(write: () => Promise<void>): void {
    this.#written = this.#written.then(() => (this.#isAbandoned ? undefined : write()));
    // A failure comes out of a later call instead.
    this.#written.catch(() => undefined);
  }

  async #queueBlock(write: () => Promise<void>): Promise<void> {
    this.#queue(write);
    this.#underWay.push(this.#written);
    if (this.#underWay.length > this.#settings.threads) await this.#underWay.shift();
  }

  #queueTiles(first: number, images: Image[], strip: TileSet['strip']): Promise<void> {
    const { embedModel, tuned, onProgress } = this.#settings;
    const coding = encodeTileSet(images, this.#settings);
    coding.catch(() => undefined);
    return this.#queueBlock(async () => {
      const { set, models } = await coding;
      for (const model of models.filter((used) => !this.models.has(used))) {
        this.models.add(model);
        if (embedModel || model === tuned) await this.#writer.addBlock({ type: 'model', first: 0, body: model.bytes });
      }
      await this.#writer.addBlock(writeTiles(first, { ...set, strip }));
      for (const { shape } of set.tiles) this.#pixelsDone += shape.width * shape.height;
      onProgress?.({ done: this.#pixelsDone, total: this.#totalPixels });
    });
  }

  async #flushBatch(): Promise<void> {
    const images = this.#batch;
    this.#batch = [];
    this.#batchSamples = 0;
    if (images.length > 0) await this.#queueTiles(this.#totals.images - images.length, images, undefined);
  }

  /** Takes an image's bands from the top down. The samples are copied, so a buffer can be reused. */
  async addBand(band: Band): Promise<void> {
    throwIfAborted(this.#settings.signal);
    const tile = { ...shapeOf(band), data: band.data.slice() };
    if (band.height < band.imageHeight) {
      await this.#flushBatch();
      await this.#queueTiles(this.#totals.images, [tile], { top: band.top, imageHeight: band.imageHeight });
      if (isLastBand(band)) this.#totals.images++;
      return;
    }
    if (this.#batchSamples + sampleCount(tile) > BLOCK_SAMPLES) await this.#flushBatch();
    this.#batch.push(tile);
    this.#batchSamples += sampleCount(tile);
    this.#totals.images++;
    if (this.#batchSamples >= BLOCK_SAMPLES || this.#batch.length === MAX_BLOCK_TILES) await this.#flushBatch();
  }

  async addImage(image: Image): Promise<void> {
    for (const band of bandsOf(image)) await this.addBand(band);
  }

  /** The entry's images are to be added next. */
  async addEntry(head: EntryHead, data: ByteSource): Promise<void> {
    throwIfAborted(this.#settings.signal);
    const isInline = data.size <= INLINE_DATA_BYTES;
    const place = isInline
      ? (await readExactly(data, 0, data.size)).slice()
      : { offset: this.#totals.bytes, length: data.size };
    const entry = { ...head, firstImage: this.#totals.images, data: place };
    this.#totals.entries++;
    this.#queue(() => this.#writer.addEntry(entry));
    if (this.#underWay.length === 0) await this.#written;
    if (isInline) return;
    for await (const chunk of chunksOf(data)) {
      throwIfAborted(this.#settings.signal);
      const block = writeStoredBytes(this.#totals.bytes, chunk);
      this.#totals.bytes += chunk.length;
      await this.#queueBlock(() => this.#writer.addBlock(block));
    }
  }

  async close(): Promise<void> {
    await this.#flushBatch();
    await this.#written;
    throwIfAborted(this.#settings.signal);
    await this.#writer.finish(this.#totals);
  }

  /** Stops writing, so that the sink can be closed. */
  abandon(): void {
    this.#isAbandoned = true;
  }
}
