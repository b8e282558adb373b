// What a TIFF's fields say of its image, and of the pieces that it lies in.

import { toLatin1 } from '../../format/bytes.js';
import type { Look } from '../../format/look.js';
import { gapsAround, type Segment } from '../../format/segments.js';
import type { ByteSource } from '../../format/source.js';
import { range } from '../../numbers.js';
import { rowBytes } from '../formats/packing.js';
import {
  BLACK_IS_ZERO,
  firstOf,
  numbersOf,
  PALETTE,
  PREMULTIPLIED_ALPHA,
  type ReadTiff,
  RGB,
  readTiff,
  SIGNED_SAMPLES,
  TAG,
  type Tiff,
  WHITE_IS_ZERO,
} from '../formats/tiff-directory.js';
import { corrupt, unsupported } from '../not-modelled.js';
import { checkDimensions, type ReadOptions } from '../reading.js';
import type { Raster } from '../undo/samples.js';

const CMYK = 5;
const SEPARATE_PLANES = 2;

/** Strips or tiles. They run across, then down, then plane by plane. */
export interface Grid {
  isTiled: boolean;
  planes: number;
  across: number;
  down: number;
  /** The bytes in a row of one plane. */
  planeRowBytes: number;
  pieceRowBytes: number;
  pieceRows: number;
  /** Where each lies in the file. A length is 0 if the file gives none. */
  pieces: Segment[];
}

export function isTiff(head: Uint8Array): boolean {
  return ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'].includes(toLatin1(head.subarray(0, 4)));
}

export async function onlyPage(source: ByteSource): Promise<ReadTiff> {
  if ((await source.read(2, 2)).includes(0x2b)) throw unsupported('BigTIFF');
  const tiff = await readTiff(source);
  if (tiff.hasMorePages) throw unsupported('a multi-page TIFF');
  if (firstOf(tiff, TAG.depth, 1) > 1) throw unsupported('a TIFF of several slices');
  return tiff;
}

export function tiffLook(tiff: Tiff): Look {
  const [bits, photometric] = [firstOf(tiff, TAG.bits, 1), firstOf(tiff, TAG.photometric, BLACK_IS_ZERO)];
  const map = numbersOf(tiff, TAG.colourMap);
  const entry = (index: number): number[] => range(3).map((channel) => map[(channel << bits) + index] >> 8);
  return {
    isInverted: photometric === WHITE_IS_ZERO,
    greyBits: bits < 8 && photometric !== PALETTE ? bits : undefined,
    colours: photometric === PALETTE && bits <= 8 ? Uint8Array.from(range(2 ** bits).flatMap(entry)) : undefined,
    isSigned: firstOf(tiff, TAG.sampleFormat, 1) === SIGNED_SAMPLES && photometric !== PALETTE,
    isPremultiplied: firstOf(tiff, TAG.extraSamples, 0) === PREMULTIPLIED_ALPHA,
  };
}

export function rasterOf(tiff: Tiff, options: ReadOptions): Raster & { look: Look } {
  const [width, height, channels] = [
    firstOf(tiff, TAG.width, 0),
    firstOf(tiff, TAG.height, 0),
    firstOf(tiff, TAG.channels, 1),
  ];
  checkDimensions('TIFF', width, height, options);
  const [bits, format, photometric] = [
    firstOf(tiff, TAG.bits, 1),
    firstOf(tiff, TAG.sampleFormat, 1),
    firstOf(tiff, TAG.photometric, BLACK_IS_ZERO),
  ];
  if (format > SIGNED_SAMPLES) throw unsupported('a TIFF of floats');
  if (photometric > PALETTE)
    throw unsupported(photometric === CMYK ? 'CMYK' : 'a TIFF that is neither grey, RGB nor a palette');
  const allowedChannels = photometric === RGB ? [3, 4] : photometric === BLACK_IS_ZERO ? [1, 2] : [1];
  const allowedBits =
    photometric === PALETTE ? [1, 2, 4, 8] : channels === 1 && format !== SIGNED_SAMPLES ? [1, 2, 4, 8, 16] : [8, 16];
  if (
    !allowedChannels.includes(channels) ||
    !allowedBits.includes(bits) ||
    numbersOf(tiff, TAG.bits).some((other) => other !== bits)
  ) {
    throw unsupported(`a TIFF of ${channels} channels at ${bits} bits`);
  }
  const look = tiffLook(tiff);
  const shape = { width, height, channels, bitDepth: bits === 16 ? (16 as const) : (8 as const) };
  return { shape, bits, isBigEndian: !tiff.isLittleEndian, isSigned: look.isSigned, look };
}

export function gridOf(tiff: Tiff, { shape: { width, height, channels }, bits }: Raster): Grid {
  const isTiled = tiff.directory.has(TAG.tileWidth);
  const planes = firstOf(tiff, TAG.planar, 1) === SEPARATE_PLANES ? channels : 1;
  const planeRowBytes = rowBytes((width * channels) / planes, bits);
  const pieceRowBytes = isTiled ? (firstOf(tiff, TAG.tileWidth, 0) * (channels / planes) * bits) / 8 : planeRowBytes;
  const pieceRows = isTiled
    ? firstOf(tiff, TAG.tileHeight, 0)
    : Math.min(firstOf(tiff, TAG.rowsPerStrip, 0) || height, height);
  const [across, down] = [Math.ceil(planeRowBytes / pieceRowBytes), Math.ceil(height / pieceRows)];
  // Early writers listed tiles in the fields for strips.
  const hasTileFields = tiff.directory.has(TAG.tileOffsets);
  const offsets = numbersOf(tiff, hasTileFields ? TAG.tileOffsets : TAG.stripOffsets);
  const sizes = numbersOf(tiff, hasTileFields ? TAG.tileBytes : TAG.stripBytes);
  if (!(offsets.length >= across * down * planes)) throw corrupt('TIFF', 'its strips do not cover its image');
  if (offsets.length > across * down * planes) throw unsupported('a TIFF with more strips than its image needs');
  if (!Number.isInteger(pieceRowBytes)) throw unsupported('a TIFF whose tiles are not whole bytes wide');
  if (offsets.includes(0)) throw unsupported('a TIFF with pieces left out');
  const pieces = offsets.map((offset, index): Segment => [offset, sizes[index] ?? 0]);
  return { isTiled, planes, across, down, planeRowBytes, pieceRowBytes, pieceRows, pieces };
}

export function checkInside(source: ByteSource, pieces: Segment[]): void {
  if (pieces.some(([offset, length]) => offset + length > source.size))
    throw corrupt('TIFF', 'its image data lie past its end');
  if (!gapsAround(pieces, source.size)) throw unsupported('a TIFF whose pieces share bytes');
}
