// Files that hold plain samples: IDX, NPY, PNM, BMP and uncompressed TIFF. The samples are modelled
// and every other byte is kept, so the file comes back identical.

import { MAX_RECIPE_BYTES } from '../codec/container.js';
import { type Band, bandsOf, stripRows } from '../codec/strips.js';
import { ByteWriter, concatenate } from '../format/bytes.js';
import { type Look, paletteRanks } from '../format/look.js';
import { writeShape } from '../format/shape.js';
import { type ByteSource, CHUNK_BYTES, readExactly } from '../format/source.js';
import { blankImage, type Image, type Samples, type Shape, sampleCount } from '../image.js';
import { sum } from '../numbers.js';
import { corrupt, type ImageFile, MAX_HELD_BYTES, NotModelled } from './image-file.js';
import { type Packing, remap, swapRedAndBlue, unpackSamples } from './samples.js';

export const RASTER_TYPES = ['IDX', 'NPY', 'NPZ', 'PNM', 'BMP', 'TIFF'] as const;

export type Segment = [offset: number, length: number];
/** How many samples apart the next image, row, column and channel lie. */
export type Strides = [image: number, row: number, column: number, channel: number];

export interface Raster extends Packing {
  type: (typeof RASTER_TYPES)[number];
  count: number;
  /** Below 8 bits, the width takes in the padding to a whole byte. */
  shape: Shape;
  isBgr?: boolean;
  /** Set unless the samples lie as an Image's do. */
  strides?: Strides;
  /** The stretches of the file that, joined in this order, are the samples. */
  segments: Segment[];
}

export const BIG_ENDIAN = 1;
export const SIGNED = 2;
export const BGR = 4;
export const STRIDED = 8;
export const MAX_SEGMENTS = 2 ** 22;

export function imageBytes({ shape, bits }: Raster): number {
  return (sampleCount(shape) * bits) / 8;
}

/** How many images must be held at once to reorder them: one, or all where they interleave. */
export function imagesPerUnit({ count, shape, strides }: Raster): number {
  return strides && strides[0] !== sampleCount(shape) ? count : 1;
}

/** Copies between an image's own order and a strided one. */
export function reorder(image: Image, strided: Samples, start: number, strides: Strides, intoImage: boolean): void {
  const { data, width, height, channels } = image;
  const [, rowStride, columnStride, channelStride] = strides;
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      for (
        let channel = 0, other = start + y * rowStride + x * columnStride;
        channel < channels;
        channel++, at++, other += channelStride
      ) {
        if (intoImage) data[at] = strided[other];
        else strided[other] = data[at];
      }
    }
  }
}

/** Reads the segments as one stream, in large pieces. */
class SegmentReader {
  readonly #source: ByteSource;
  readonly #segments: Segment[];
  #index = 0;
  #used = 0;
  #cacheOffset = 0;
  #cache: Uint8Array = new Uint8Array(0);

  constructor(source: ByteSource, segments: Segment[]) {
    this.#source = source;
    this.#segments = segments;
  }

  async #fetch(offset: number, length: number): Promise<Uint8Array> {
    if (offset < this.#cacheOffset || offset + length > this.#cacheOffset + this.#cache.length) {
      this.#cache = await readExactly(
        this.#source,
        offset,
        Math.max(length, Math.min(CHUNK_BYTES, this.#source.size - offset)),
      );
      this.#cacheOffset = offset;
    }
    return this.#cache.subarray(offset - this.#cacheOffset, offset - this.#cacheOffset + length);
  }

  async read(length: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let left = length; left > 0; ) {
      const [offset, size] = this.#segments[this.#index];
      const part = await this.#fetch(offset + this.#used, Math.min(left, size - this.#used));
      parts.push(part);
      left -= part.length;
      this.#used += part.length;
      if (this.#used < size) continue;
      this.#index++;
      this.#used = 0;
    }
    return parts.length === 1 ? parts[0] : concatenate(parts);
  }
}

async function* rasterBands(source: ByteSource, raster: Raster, look: Look): AsyncGenerator<Band> {
  const { count, shape, strides } = raster;
  const reader = new SegmentReader(source, raster.segments);
  const ranks = look.colours && paletteRanks(look);
  const readSamples = async (bytes: number): Promise<Samples> =>
    remap(unpackSamples(await reader.read(bytes), raster), ranks);
  const perUnit = imagesPerUnit(raster);
  let unit: Samples = new Uint8Array(0);
  for (let index = 0; index < count; index++) {
    if (strides) {
      if (index % perUnit === 0) unit = await readSamples(perUnit * imageBytes(raster));
      const image = blankImage(shape);
      reorder(image, unit, (index % perUnit) * strides[0], strides, true);
      yield* bandsOf(image);
      continue;
    }
    for (const [top, height] of stripRows(shape)) {
      const data = await readSamples((imageBytes(raster) / shape.height) * height);
      if (raster.isBgr) swapRedAndBlue(data, shape.channels);
      yield { ...shape, height, data, top, imageHeight: shape.height };
    }
  }
}

/** The stretches between the segments, in file order, or nothing if two segments overlap. */
export function gapsAround(segments: Segment[], size: number): Segment[] | undefined {
  const gaps: Segment[] = [];
  let end = 0;
  for (const [offset, length] of [...segments.toSorted((a, b) => a[0] - b[0]), [size, 0]]) {
    if (offset < end) return undefined;
    if (offset > end) gaps.push([end, offset - end]);
    end = offset + length;
  }
  return gaps;
}

function writeRaster(raster: Raster, kept: Uint8Array): Uint8Array {
  const { isBigEndian, isSigned, isBgr, strides, segments } = raster;
  const writer = new ByteWriter().byte(RASTER_TYPES.indexOf(raster.type));
  writeShape(writer, raster.shape);
  writer
    .varint(raster.bits)
    .varint((isBigEndian ? BIG_ENDIAN : 0) | (isSigned ? SIGNED : 0) | (isBgr ? BGR : 0) | (strides ? STRIDED : 0));
  for (const stride of strides ?? []) writer.varint(stride);
  writer.varint(segments.length);
  let end = 0;
  for (const [offset, length] of segments) {
    writer.signed(offset - end).varint(length);
    end = offset + length;
  }
  return writer.bytes(kept).finish();
}

export function checkSegmentCount(count: number): void {
  if (count > MAX_SEGMENTS) throw new NotModelled('its samples lie in too many pieces');
}

export function isInFileOrder(segments: Segment[]): boolean {
  return segments.every(([offset], index) => index === 0 || offset > segments[index - 1][0]);
}

export async function rasterFile(source: ByteSource, raster: Raster, look: Look = {}): Promise<ImageFile> {
  const { type, count, shape, segments } = raster;
  const end = segments.reduce((last, [offset, length]) => Math.max(last, offset + length), 0);
  if (end > source.size) throw corrupt(type, `its samples need ${end} bytes, and it has ${source.size}`);
  const gaps = gapsAround(segments, source.size);
  if (!gaps) throw corrupt(type, 'its samples overlap');
  const keptBytes = sum(gaps.map(([, length]) => length));
  if (keptBytes > MAX_RECIPE_BYTES / 2) throw new NotModelled('too much of it is not samples');
  const heldBytes = isInFileOrder(segments)
    ? raster.strides
      ? imagesPerUnit(raster) * imageBytes(raster)
      : 0
    : source.size;
  if (heldBytes > MAX_HELD_BYTES)
    throw new NotModelled('it is over 2 GiB, and its order of samples needs it all in memory');
  const kept = await new SegmentReader(source, gaps).read(keptBytes);
  return {
    format: 'raster',
    look,
    recipe: writeRaster(raster, kept),
    count,
    shape,
    bands: () => rasterBands(source, raster, look),
  };
}
