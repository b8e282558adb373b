import { checkChoice, checkInteger, invalidArgument, PczError } from './errors.js';

export interface Shape {
  width: number;
  height: number;
  /** Grey; grey and alpha; RGB; or RGBA. */
  channels: number;
  bitDepth: 8 | 16;
}

export type Samples = Uint8Array | Uint16Array;

export interface Image extends Shape {
  /** Rows from the top with channels interleaved: a Uint8Array at 8 bits, a Uint16Array at 16. */
  data: Samples;
}

/** A strip holds at least one row and is coded in one piece, so this bounds a thread's memory. */
export const MAX_WIDTH = 2 ** 20;
export const MAX_HEIGHT = 2 ** 31 - 1;
export const DEFAULT_MAX_PIXELS = 2 ** 28;

export function shapeOf({ width, height, channels, bitDepth }: Shape): Shape {
  return { width, height, channels, bitDepth };
}

export function sampleCount(shape: Shape): number {
  return shape.width * shape.height * shape.channels;
}

export function byteCount(shape: Shape): number {
  return sampleCount(shape) * (shape.bitDepth / 8);
}

export function sameShape(a: Shape, b: Shape): boolean {
  return a.width === b.width && a.height === b.height && a.channels === b.channels && a.bitDepth === b.bitDepth;
}

export function describeShape(shape: Shape): string {
  const colour = ['grey', 'grey+alpha', 'RGB', 'RGBA'][shape.channels - 1];
  return `${shape.width}×${shape.height} ${shape.bitDepth}-bit ${colour}`;
}

export function blankImage(shape: Shape): Image {
  const count = sampleCount(shape);
  return { ...shapeOf(shape), data: shape.bitDepth === 8 ? new Uint8Array(count) : new Uint16Array(count) };
}

/** Some rows of an image, sharing its memory. */
export function rowsOf(image: Image, top: number, height: number): Image {
  const rowSamples = image.width * image.channels;
  return { ...image, height, data: image.data.subarray(top * rowSamples, (top + height) * rowSamples) };
}

export function bytesOf(samples: Samples): Uint8Array {
  return new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
}

export function checkPixelLimit(width: number, height: number, maxPixels: number): void {
  if (width * height <= maxPixels) return;
  throw new PczError(
    'LIMIT_EXCEEDED',
    `a ${width}×${height} image is over the limit of ${maxPixels} pixels; raise it with --max-pixels (maxPixels)`,
  );
}

export function checkShape(shape: Shape, name: string, maxPixels: number): void {
  if (typeof shape !== 'object' || shape === null) throw invalidArgument('an object', name, shape);
  checkInteger(`${name}.width`, shape.width, 1, MAX_WIDTH);
  checkInteger(`${name}.height`, shape.height, 1, MAX_HEIGHT);
  checkInteger(`${name}.channels`, shape.channels, 1, 4);
  checkChoice(`${name}.bitDepth`, shape.bitDepth, [8, 16]);
  checkPixelLimit(shape.width, shape.height, maxPixels);
}

/** Returns the image with plain typed-array data; a canvas's Uint8ClampedArray is accepted too. */
export function checkImage(image: Image, maxPixels: number): Image {
  checkShape(image, 'image', maxPixels);
  const data: unknown = image.data;
  const type = ArrayBuffer.isView(data) ? (data as Samples)[Symbol.toStringTag] : '';
  const wanted = image.bitDepth === 8 ? 'Uint8Array' : 'Uint16Array';
  if (type.replace('Clamped', '') !== wanted) throw invalidArgument(`a ${wanted}`, 'image.data', data);
  if (image.data.length !== sampleCount(image)) {
    throw invalidArgument(`${sampleCount(image)} samples`, 'image.data', image.data.length);
  }
  return { ...shapeOf(image), data: image.bitDepth === 8 ? bytesOf(image.data) : image.data };
}
