// An uncompressed TIFF is a raster, and comes back identical. A compressed one keeps its fields,
// and gets its samples back in deflated strips.

import { bandsOf } from '../../codec/strips.js';
import { toLatin1 } from '../../format/bytes.js';
import { type Look, paletteRanks } from '../../format/look.js';
import type { ByteSource } from '../../format/source.js';
import { type Shape, sampleCount } from '../../image.js';
import { range, sum } from '../../numbers.js';
import {
  checkDimensions,
  corrupt,
  type ImageFile,
  NotModelled,
  type ParseOptions,
  readWhole,
  unlessPixelsOnly,
} from '../image-file.js';
import { checkSegmentCount, type Raster, rasterFile, type Segment } from '../raster.js';
import { remap, rowBytes } from '../samples.js';
import { decodeWithSharp } from './sharp.js';
import {
  type Directory,
  numbersOf,
  type ReadTiff,
  readTiff,
  SHORT,
  setNumbers,
  TAG,
  type Tiff,
  writeTiff,
} from './tiff-directory.js';

const UNCOMPRESSED = 1;
/** CCITT's three, LZW, deflate's two numbers, PackBits and zstd. */
const LOSSLESS = [2, 3, 4, 5, 8, 32946, 32773, 50000];
const [WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE] = [0, 1, 2, 3];
const UNASSOCIATED_ALPHA = 2;
/** How the samples are laid out and compressed, which is not kept. */
const LAYOUT_TAGS: number[] = [
  TAG.compression,
  TAG.fillOrder,
  TAG.stripOffsets,
  TAG.rowsPerStrip,
  TAG.stripBytes,
  TAG.planar,
  TAG.fax3Options,
  TAG.fax4Options,
  TAG.predictor,
  TAG.tileWidth,
  TAG.tileHeight,
  TAG.tileOffsets,
  TAG.tileBytes,
];
/** Fields that point into the file in ways that a rewrite would break. */
const ANCHORED_TAGS = new Map([
  [288, 'its free-space list'],
  [330, 'its sub-images'],
  [513, 'its thumbnail'],
  [37500, 'its maker note'],
]);
const DIRECTORY_TYPE = 13;

interface Layout {
  shape: Shape;
  bits: number;
  isSigned: boolean;
  look: Look;
}

export function isTiff(head: Uint8Array): boolean {
  return ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'].includes(toLatin1(head.subarray(0, 4)));
}

function first(tiff: Tiff, tag: number, fallback: number): number {
  return numbersOf(tiff, tag)[0] ?? fallback;
}

function layoutOf(tiff: Tiff, options: ParseOptions): Layout {
  const [width, height, channels] = [
    first(tiff, TAG.width, 0),
    first(tiff, TAG.height, 0),
    first(tiff, TAG.channels, 1),
  ];
  checkDimensions('TIFF', width, height, options);
  const [bits, format, photometric] = [
    first(tiff, TAG.bits, 1),
    first(tiff, TAG.sampleFormat, 1),
    first(tiff, TAG.photometric, BLACK_IS_ZERO),
  ];
  if (format > 2) throw new NotModelled('its samples are floats');
  if (photometric > PALETTE)
    throw new NotModelled(photometric === 5 ? 'it is CMYK' : 'its colours are neither grey, RGB nor a palette');
  const allowedChannels = photometric === RGB ? [3, 4] : photometric === BLACK_IS_ZERO ? [1, 2] : [1];
  const allowedBits =
    photometric === PALETTE ? [1, 2, 4, 8] : channels === 1 && format !== 2 ? [1, 2, 4, 8, 16] : [8, 16];
  if (
    !allowedChannels.includes(channels) ||
    !allowedBits.includes(bits) ||
    numbersOf(tiff, TAG.bits).some((other) => other !== bits)
  ) {
    throw new NotModelled(`it is a TIFF of ${channels} channels at ${bits} bits`);
  }
  const look: Look = {
    isInverted: photometric === WHITE_IS_ZERO,
    greyBits: bits < 8 && photometric !== PALETTE ? bits : undefined,
  };
  if (photometric === PALETTE) {
    const map = numbersOf(tiff, TAG.colourMap);
    look.colours = Uint8Array.from(
      range(2 ** bits).flatMap((index) => range(3).map((channel) => map[(channel << bits) + index] >> 8)),
    );
  }
  return {
    shape: { width, height, channels, bitDepth: bits === 16 ? 16 : 8 },
    bits,
    isSigned: format === 2 && photometric !== PALETTE,
    look,
  };
}

function offsetsTag(tiff: Tiff): number {
  return tiff.directory.has(TAG.tileOffsets) ? TAG.tileOffsets : TAG.stripOffsets;
}

function plainRaster(tiff: Tiff, { shape, bits, isSigned }: Layout): Raster {
  const { width, height, channels } = shape;
  const planes = first(tiff, TAG.planar, 1) === 2 ? channels : 1;
  const length = rowBytes((width * channels) / planes, bits);
  const isTiled = offsetsTag(tiff) === TAG.tileOffsets;
  const pieceLength = isTiled ? (first(tiff, TAG.tileWidth, 0) * (channels / planes) * bits) / 8 : length;
  const pieceRows = Math.min(first(tiff, isTiled ? TAG.tileHeight : TAG.rowsPerStrip, height), height);
  const [across, down] = [Math.ceil(length / pieceLength), Math.ceil(height / pieceRows)];
  const offsets = numbersOf(tiff, offsetsTag(tiff));
  if (!Number.isInteger(pieceLength) || offsets.length !== across * down * planes)
    throw corrupt('TIFF', 'its strips do not cover its image');
  checkSegmentCount(isTiled ? across * height * planes : offsets.length);
  const segments: Segment[] = [];
  for (let band = 0; band < down * planes; band++) {
    const rows = Math.min(pieceRows, height - (band % down) * pieceRows);
    if (!isTiled) segments.push([offsets[band], rows * length]);
    for (let row = 0; isTiled && row < rows; row++) {
      for (let column = 0; column < across; column++) {
        segments.push([
          offsets[band * across + column] + row * pieceLength,
          Math.min(pieceLength, length - column * pieceLength),
        ]);
      }
    }
  }
  const padded = bits < 8 ? { ...shape, width: (length * 8) / bits } : shape;
  const strides: Raster['strides'] = planes > 1 ? [sampleCount(shape), width, 1, width * height] : undefined;
  return {
    type: 'TIFF',
    count: 1,
    shape: padded,
    bits,
    isBigEndian: !tiff.isLittleEndian,
    isSigned,
    strides,
    segments,
  };
}

/** Copies the fields that survive a rewrite, and adds the others' descriptions to `lost`. */
function movable(directory: Directory, lost: string[]): Directory {
  const kept: Directory = new Map();
  for (const [tag, field] of directory) {
    const anchored =
      ANCHORED_TAGS.get(tag) ?? (field.type === DIRECTORY_TYPE && !field.directory ? `its field ${tag}` : undefined);
    if (anchored) lost.push(anchored);
    else kept.set(tag, { ...field, directory: field.directory && movable(field.directory, lost) });
  }
  return kept;
}

function strayBytes(bytes: Uint8Array, used: Segment[]): number {
  const rest = bytes.slice();
  let end = 0;
  for (const [offset, length] of used.toSorted((a, b) => a[0] - b[0])) {
    rest.fill(0, Math.max(offset, end), offset + length);
    end = Math.max(end, offset + length);
  }
  return rest.reduce((count, byte) => count + (byte === 0 ? 0 : 1), 0);
}

/** The same image data under the plainest description, so that sharp has nothing to interpret. */
function plainCopy(tiff: Tiff, { shape }: Layout, pieces: Uint8Array[]): Uint8Array {
  const needed = [...LAYOUT_TAGS, TAG.width, TAG.height, TAG.bits, TAG.channels];
  const plain = { ...tiff, directory: new Map([...tiff.directory].filter(([tag]) => needed.includes(tag))) };
  setNumbers(plain, TAG.photometric, SHORT, [shape.channels < 3 ? BLACK_IS_ZERO : RGB]);
  if (shape.channels % 2 === 0) setNumbers(plain, TAG.extraSamples, SHORT, [UNASSOCIATED_ALPHA]);
  return writeTiff(plain, pieces, offsetsTag(tiff));
}

async function compressedFile(
  bytes: Uint8Array,
  tiff: ReadTiff,
  layout: Layout,
  options: ParseOptions,
): Promise<ImageFile> {
  const { shape, bits, isSigned, look } = layout;
  const sizes = numbersOf(tiff, offsetsTag(tiff) === TAG.tileOffsets ? TAG.tileBytes : TAG.stripBytes);
  const places = numbersOf(tiff, offsetsTag(tiff)).map((offset, index): Segment => [offset, sizes[index]]);
  if (
    places.length === 0 ||
    sum(sizes) > bytes.length ||
    !places.every(([offset, size]) => offset + size <= bytes.length)
  ) {
    throw corrupt('TIFF', 'its image data lie past its end');
  }
  const lost = tiff.unreadTags.map((tag) => `its field ${tag}`);
  const directory = movable(new Map([...tiff.directory].filter(([tag]) => !LAYOUT_TAGS.includes(tag))), lost);
  const stray = strayBytes(bytes, [...tiff.used, ...places]);
  if (lost.length === 0 && stray > 0) lost.push(`${stray} bytes that no field points to`);
  const dropped = unlessPixelsOnly(options, lost.join(' and ') || undefined);

  const pieces = places.map(([offset, size]) => bytes.subarray(offset, offset + size));
  const image = await decodeWithSharp('TIFF', plainCopy(tiff, layout, pieces), shape);
  // sharp stretches low depths to 8 bits by repeating them.
  if (bits < 8 || isSigned)
    image.data = image.data.map((sample) => (isSigned ? sample ^ (1 << (bits - 1)) : sample >> (8 - bits)));
  remap(image.data, look.colours && paletteRanks(look));
  return {
    format: 'tiff',
    look,
    recipe: writeTiff({ ...tiff, directory }, [], 0),
    count: 1,
    shape,
    bands: () => bandsOf(image),
    dropped,
  };
}

export async function parseTiff(source: ByteSource, options: ParseOptions): Promise<ImageFile> {
  if ((await source.read(2, 2)).includes(0x2b)) throw new NotModelled('it is a BigTIFF');
  const tiff = await readTiff(source);
  if (tiff.hasMorePages) throw new NotModelled('it is a multi-page TIFF');
  const compression = first(tiff, TAG.compression, UNCOMPRESSED);
  if (compression !== UNCOMPRESSED && !LOSSLESS.includes(compression))
    throw new NotModelled(`its TIFF compression (${compression}) is lossy or unknown`);
  const layout = layoutOf(tiff, options);
  if (compression !== UNCOMPRESSED) return compressedFile(await readWhole(source), tiff, layout, options);
  if (first(tiff, TAG.fillOrder, 1) !== 1) throw new NotModelled('its bits are in reverse order');
  const raster = plainRaster(tiff, layout);
  return rasterFile(source, raster, { ...layout.look, padding: raster.shape.width - layout.shape.width });
}
