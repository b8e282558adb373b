// Reads an n-dimensional array of integers as images. IDX and NPY share this.

import { sampleCount } from '../../image.js';
import { checkDimensions, NotModelled, type ParseOptions } from '../image-file.js';
import type { Raster, Strides } from '../raster.js';
import type { Packing } from '../samples.js';

export interface ArrayHeader extends Packing {
  type: Raster['type'];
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
function nameAxes({ dimensions, bits, isFortranOrder }: ArrayHeader): [number[], string] {
  const [first, second] = dimensions;
  const flat = bits === 8 && !isFortranOrder ? FLAT_ROWS.get(second) : undefined;
  if (dimensions.length === 2) return flat ? [[first, ...flat], 'NCHW'] : [dimensions, 'HW'];
  if (dimensions.length === 3) return [dimensions, dimensions[2] <= 4 ? 'HWC' : 'NHW'];
  if (dimensions.length === 4 && dimensions[3] <= 4) return [dimensions, 'NHWC'];
  if (dimensions.length === 4 && second <= 4) return [dimensions, 'NCHW'];
  throw new NotModelled(`an array of shape (${dimensions.join(', ')}) is not images of up to 4 channels`);
}

export function arrayRaster(header: ArrayHeader, options: ParseOptions): Raster {
  const { type, bits, isBigEndian, isSigned, isFortranOrder, offset } = header;
  if (header.dimensions.includes(0)) throw new NotModelled('its array is empty');
  const [dimensions, axes] = nameAxes(header);
  const sizeOf = (axis: string): number => dimensions[axes.indexOf(axis)] ?? 1;
  const [count, height, width, channels] = [...'NHWC'].map(sizeOf);
  checkDimensions(type, width, height, options);
  const shape = { width, height, channels, bitDepth: bits as 8 | 16 };

  const usual: Strides = [sampleCount(shape), width * channels, channels, 1];
  const strides = [...'NHWC'].map((axis, place) => {
    const faster = isFortranOrder ? dimensions.slice(0, axes.indexOf(axis)) : dimensions.slice(axes.indexOf(axis) + 1);
    return sizeOf(axis) === 1 ? usual[place] : faster.reduce((product, size) => product * size, 1);
  }) as Strides;
  const isUsual = strides.every((stride, place) => stride === usual[place]);
  const length = (count * sampleCount(shape) * bits) / 8;
  return {
    type,
    count,
    shape,
    bits,
    isBigEndian,
    isSigned,
    strides: isUsual ? undefined : strides,
    segments: [[offset, length]],
  };
}
