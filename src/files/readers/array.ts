// Reads an n-dimensional array of integers as images. IDX and NPY share this.

import { PczError } from '../../errors.js';
import type { ByteSource } from '../../format/source.js';
import type { Packing } from '../formats/packing.js';
import { corrupt, NotModelled, unsupported } from '../not-modelled.js';
import { layerOf, type Part } from '../part.js';
import { checkDimensions, type ReadOptions } from '../reading.js';
import { undoTranspose } from '../undo/layout.js';
import { type Raster, rasterBytes, samplesIn } from '../undo/samples.js';
import { within } from '../undo/splice.js';

export interface ArrayHeader extends Packing {
  /** The name of its format. */
  type: string;
  dimensions: number[];
  isFortranOrder?: boolean;
  /** Where the samples start. */
  offset: number;
}

/** Data sets that come as one flat row per image, channels first: MNIST, CIFAR, ImageNet32 and 64. */
const FLAT_ROWS = new Map([
  [784, [1, 28, 28]],
  [3072, [3, 32, 32]],
  [12_288, [3, 64, 64]],
]);

/** The dimensions, and a letter for each: iNdex, Height, Width or Channel. */
function nameAxes(header: ArrayHeader): [number[], string] {
  const { dimensions, bits, isFortranOrder } = header;
  const [first, second] = dimensions;
  const flat = bits === 8 && !isFortranOrder ? FLAT_ROWS.get(second) : undefined;
  if (dimensions.length === 2) return flat ? [[first, ...flat], 'NCHW'] : [dimensions, 'HW'];
  if (dimensions.length === 3) return [dimensions, dimensions[2] <= 4 ? 'HWC' : 'NHW'];
  if (dimensions.length === 4 && dimensions[3] <= 4) return [dimensions, 'NHWC'];
  if (dimensions.length === 4 && second <= 4) return [dimensions, 'NCHW'];
  if (dimensions.length < 2) throw unsupported(`an array of shape (${dimensions.join(', ')}), which is not images,`);
  // The first two axes, such as time and depth, count images together.
  return nameAxes({ ...header, dimensions: [first * second, ...dimensions.slice(2)] });
}

const AXES = [...'NHWC'];

/** Its images, and the order in which their axes lie. */
function layoutOf(header: ArrayHeader, options: ReadOptions): { raster: Raster; sizes: number[]; order: number[] } {
  const { type, bits, isBigEndian, isSigned, isFortranOrder } = header;
  if (header.dimensions.includes(0)) throw new NotModelled('its array is empty');
  const [dimensions, axes] = nameAxes(header);
  const sizes = AXES.map((axis) => dimensions[axes.indexOf(axis)] ?? 1);
  const [count, height, width, channels] = sizes;
  checkDimensions(type, width, height, options);
  const order = [...axes].map((axis) => AXES.indexOf(axis));
  const shape = { width, height, channels, bitDepth: bits as 8 | 16 };
  return {
    raster: { count, shape, bits, isBigEndian, isSigned },
    sizes,
    order: isFortranOrder ? order.reverse() : order,
  };
}

/** How much may follow the array that a header declares before a compressed stream counts as a bomb. */
const SLACK_BYTES = 2 ** 20;

/** The length of a file that ends with its samples. */
export function arrayEnd(header: ArrayHeader, options: ReadOptions): number {
  return header.offset + rasterBytes(layoutOf(header, options).raster);
}

export function checkInflatedArray(header: ArrayHeader, inflatedBytes: number, options: ReadOptions): void {
  if (inflatedBytes > arrayEnd(header, options) + SLACK_BYTES)
    throw new PczError('LIMIT_EXCEEDED', 'it inflates to far more than the array that it declares');
}

export function readArray(source: ByteSource, header: ArrayHeader, options: ReadOptions): Promise<Part> {
  const { raster, sizes, order } = layoutOf(header, options);
  const end = header.offset + rasterBytes(raster);
  if (end > source.size) throw corrupt(header.type, `its samples need ${end} bytes, and it has ${source.size}`);
  const samples = within(layerOf(source), [[header.offset, end - header.offset]]);
  return samplesIn(undoTranspose(samples, { itemBytes: header.bits / 8, sizes, order }), raster);
}
