import { PczError, throwIfAborted } from '../errors.js';
import { ByteWriter } from '../format/bytes.js';
import { type Entry, isInline, readEntries, readStoredBytes } from '../format/entries.js';
import { type Look, showImage } from '../format/look.js';
import { descriptionBytes, readLooks } from '../format/recipe.js';
import type { Image, OutputImage } from '../image.js';
import { readStream, type StreamItem } from './block-stream.js';
import { bandOf } from './container.js';
import { blocksAtOnce } from './dispatch.js';
import { inOrder } from './in-order.js';
import { loadModel, type Model, ModelFinder } from './models.js';
import { type DecodeOptions, decodeSettingsOf, settingsOf } from './options.js';
import { OutputLimit } from './output-limit.js';
import { type Band, BandOrder, isLastBand, joinBands } from './strips.js';
import { decodeTileSet } from './tile-sets.js';

export interface DecompressStreamOptions extends DecodeOptions {
  /** Gives bands of rows as they are decoded, so that no whole image is ever held. Default false. */
  rows?: boolean;
}

/** A pair that `pipeThrough` and Node's `pipeline` take. */
export interface DecompressStream<Output> {
  readonly readable: ReadableStream<Output>;
  readonly writable: WritableStream<Uint8Array>;
}

interface Waiting {
  entry: Entry;
  /** The start of long data, as it comes. */
  start?: ByteWriter;
  lookOf?: (number: number) => Look;
}

/** The looks of the entries whose images are still to come. Entries and their data precede their images. */
class Looks {
  #waiting: Waiting[] = [];

  addEntries(entries: Entry[]): void {
    for (const entry of entries.filter(({ imageCount }) => imageCount > 0))
      this.#waiting.push({ entry, lookOf: !isInline(entry.data) ? undefined : readLooks(entry, entry.data) });
  }

  /** Long data start a block of their own. */
  addBytes(offset: number, read: () => Uint8Array): void {
    const owner = this.#waiting.find(
      ({ entry, start, lookOf }) =>
        !lookOf && !isInline(entry.data) && entry.data.offset + (start?.length ?? 0) === offset,
    );
    if (!owner) return;
    owner.start ??= new ByteWriter();
    const bytes = owner.start.bytes(read()).finish();
    if (bytes.length >= descriptionBytes(owner.entry, bytes)) owner.lookOf = readLooks(owner.entry, bytes);
  }

  of(index: number): Look {
    while (this.#waiting.length > 0 && this.#waiting[0].entry.firstImage + this.#waiting[0].entry.imageCount <= index)
      this.#waiting.shift();
    const [next] = this.#waiting;
    if (!next || next.entry.firstImage > index) return {};
    if (!next.lookOf) throw new PczError('CORRUPT', `the description of image ${index} is missing`);
    return next.lookOf(index - next.entry.firstImage);
  }
}

async function* decodeBands(
  reader: ReadableStreamDefaultReader<unknown>,
  options: DecodeOptions,
): AsyncGenerator<Band> {
  const settings = await decodeSettingsOf(options);
  const embedded: Promise<Model>[] = [];
  const finder = new ModelFinder(settings.models, () => Promise.all(embedded));
  const limit = new OutputLimit(settings);
  const decode = async (item: StreamItem): Promise<{ item: StreamItem; images: Image[] }> => {
    if ('block' in item && item.block.type === 'model') await embedded[embedded.push(loadModel(item.block.body)) - 1];
    if ('set' in item) limit.declareTiles(item.set);
    return { item, images: 'set' in item ? await decodeTileSet(item.set, finder, settings) : [] };
  };
  const order = new BandOrder(0);
  const looks = new Looks();
  let upsideDown: Band[] = [];
  let done = 0;
  for await (const { item, images } of inOrder(readStream(reader), () => blocksAtOnce(settings), decode)) {
    if ('block' in item && item.block.type === 'entries') looks.addEntries(readEntries(item.block));
    if ('block' in item && item.block.type === 'bytes')
      looks.addBytes(item.block.first, () => readStoredBytes(item.block));
    if ('totals' in item && (item.totals.images !== order.index || !order.isBetweenImages)) {
      throw new PczError('CORRUPT', `image ${order.index} is missing from the file`);
    }
    if (!('set' in item)) continue;
    for (const [offset, image] of images.entries()) {
      throwIfAborted(settings.signal);
      order.check(item.first + offset, bandOf(image, item.set));
      done += image.width * image.height;
      const look = looks.of(item.first + offset);
      const band = bandOf(showImage(image, look), item.set);
      limit.count(band.data.byteLength);
      if (!look.isFlipped) {
        yield band;
        continue;
      }
      upsideDown.unshift({ ...band, top: band.imageHeight - band.top - band.height });
      if (!isLastBand(band)) continue;
      yield* upsideDown;
      upsideDown = [];
    }
    settings.onProgress?.({ done });
  }
}

/** Takes the bytes of a .pcz file and gives its images as bands of rows, top first. */
export function createDecompressStream(
  options: DecompressStreamOptions & { rows: true },
): DecompressStream<Band & OutputImage>;
/** Takes the bytes of a .pcz file and gives its images. */
export function createDecompressStream(options?: DecompressStreamOptions): DecompressStream<OutputImage>;
export function createDecompressStream(options: DecompressStreamOptions = {}): DecompressStream<Image> {
  const { signal } = settingsOf(options);
  // A TransformStream would have to emit all that one chunk holds; pulling keeps memory bounded.
  const { readable: input, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const reader = input.getReader();
  const bands = decodeBands(reader, options);
  const outputs = options.rows ? bands : joinBands(bands);
  const onAbort = (): void => void reader.cancel(signal?.reason).catch(() => undefined);
  signal?.addEventListener('abort', onAbort, { once: true });
  const readable = new ReadableStream<Image>({
    async pull(controller) {
      try {
        const { done, value } = await outputs.next();
        if (!done) return controller.enqueue(value);
        controller.close();
      } catch (error) {
        await reader.cancel(error).catch(() => undefined);
        throwIfAborted(signal);
        throw error;
      }
      signal?.removeEventListener('abort', onAbort);
    },
    cancel: (reason) => reader.cancel(reason),
  });
  return { readable, writable };
}
