import type { Band, Bands } from '../codec/strips.js';
import type { ByteReader } from '../format/bytes.js';
import type { EntryFormat } from '../format/entries.js';
import type { Look } from '../format/look.js';
import { type ByteSink, type ByteSource, readExactly } from '../format/source.js';
import { checkPixelLimit, MAX_HEIGHT, MAX_WIDTH, type Shape } from '../image.js';

/** A file taken apart into images, and a recipe that puts it together again. */
export interface ImageFile {
  format: EntryFormat;
  look: Look;
  recipe: Uint8Array;
  count: number;
  shape: Shape;
  /** Every image's bands in order. It can be run more than once. */
  bands(): Bands;
  /** What `--pixels-only` left out. */
  dropped?: string;
}

export interface ParseOptions {
  maxPixels: number;
  /** Whether to model a file even though something other than its samples would be dropped. */
  pixelsOnly: boolean;
}

export type Parser = (source: ByteSource, options: ParseOptions) => Promise<ImageFile>;

export interface RestoreJob {
  look: Look;
  recipe: ByteReader;
  count: number;
  bands: AsyncIterable<Band>;
  sink: ByteSink;
}

/** Thrown by a parser to have the file stored as it is. The message completes "because …". */
export class NotModelled extends Error {
  /** Whether the file is damaged, and not merely of a kind that pcz does not model. */
  readonly isFault: boolean;

  constructor(reason: string, isFault = false) {
    super(reason);
    this.isFault = isFault;
  }
}

export function corrupt(type: string, fault: string): NotModelled {
  return new NotModelled(`it is a corrupt ${type}: ${fault}`, true);
}

export function unlessPixelsOnly(options: ParseOptions, lost: string | undefined): string | undefined {
  if (lost && !options.pixelsOnly)
    throw new NotModelled(`${lost} would be dropped (--pixels-only models it all the same)`);
  return lost;
}

export function checkDimensions(type: string, width: number, height: number, options: ParseOptions): void {
  if (!(width >= 1 && height >= 1)) throw corrupt(type, `its size is ${width}×${height}`);
  checkPixelLimit(width, height, options.maxPixels);
  if (width > MAX_WIDTH - 8 || height > MAX_HEIGHT)
    throw new NotModelled(`its size, ${width}×${height}, has a side that is too long`);
}

export const MAX_HELD_BYTES = 2 ** 31 - 1;

export function readWhole(source: ByteSource): Promise<Uint8Array> {
  if (source.size > MAX_HELD_BYTES) throw new NotModelled('it is over 2 GiB, and its format must be read whole');
  return readExactly(source, 0, source.size);
}
