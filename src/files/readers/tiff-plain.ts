// The plain kind of TIFF that can be remade, or decoded by sharp: one grey, RGB or palette picture.

import type { ByteSource } from '../../format/source.js';
import type { Shape } from '../../image.js';
import { isWide } from '../formats/packing.js';
import { type ReadTiff, readTiff } from '../formats/tiff-directory.js';
import { unsupported } from '../not-modelled.js';
import type { ReadOptions } from '../reading.js';
import { MAX_CHANNELS } from '../undo/slices.js';
import { gridOf, type Page, slicesOf } from './tiff-layout.js';

export interface PlainTiff extends Pick<Page, 'slices' | 'grid' | 'pieces'> {
  tiff: ReadTiff;
  shape: Shape;
}

export async function plainTiff(source: ByteSource, options: ReadOptions): Promise<PlainTiff> {
  const tiff = await readTiff(source);
  const slices = slicesOf(tiff, options);
  const { width, height, channels, count, bits, look } = slices;
  const layout = gridOf(tiff, slices);
  const isOne = !tiff.isBig && tiff.next === 0 && count === 1 && layout.pieces.every(([offset]) => offset > 0);
  if (!isOne || isWide(slices) || channels > MAX_CHANNELS || look.colourModel !== undefined || look.maxValue)
    throw unsupported('decoding or remaking a TIFF that is not one plain picture');
  return { tiff, slices, shape: { width, height, channels, bitDepth: bits > 8 ? 16 : 8 }, ...layout };
}
