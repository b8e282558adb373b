// Writes images in the format that an extension names, if that keeps every sample and what it means.

import { bandsOf } from '../../codec/strips.js';
import { PczError } from '../../errors.js';
import { sameValues } from '../../format/bytes.js';
import type { Look } from '../../format/look.js';
import type { ByteSink } from '../../format/source.js';
import { describeShape, type Image } from '../../image.js';
import { bitLength } from '../../numbers.js';
import { writeNpyHeader, writePnmHeader } from '../formats/headers.js';
import { numbersAs, numberTypeOf, type Packing, packingOfType, packSamples } from '../formats/packing.js';
import type { Chunk } from '../formats/png-chunks.js';
import { writePng } from '../formats/png-write.js';
import { PALETTE } from '../formats/tiff-directory.js';
import { encodeTiff } from '../formats/tiff-write.js';
import { encodeWebp } from '../formats/webp.js';
import { canWrite, typeOfExtension } from './extensions.js';

export interface Picture {
  image: Image;
  meaning: Pick<Look, 'isSigned' | 'maxValue' | 'isPremultiplied' | 'colourModel' | 'numberType'>;
  /** Little-endian floats or wide integers. With these, the image's samples are only places in a table. */
  numbers?: Uint8Array;
}

export interface Pictures {
  count: number;
  each(): AsyncIterable<Picture> | Iterable<Picture>;
}

function refused(reason: string): PczError {
  return new PczError('UNSUPPORTED', reason);
}

/** Grey as RGB loses nothing. */
function inColour(image: Image): Image {
  if (image.channels >= 3) return image;
  const channels = image.channels + 2;
  const data =
    image.bitDepth === 8
      ? new Uint8Array(image.width * image.height * channels)
      : new Uint16Array(image.width * image.height * channels);
  for (let at = 0; at < data.length; at++)
    data[at] = image.data[Math.floor(at / channels) * image.channels + (at % channels === 3 ? 1 : 0)];
  return { ...image, channels, data };
}

/** Stretches the samples so that white is the largest value. No two become the same. */
function inFullRange({ image, meaning: { maxValue } }: Picture): Image {
  if (!maxValue) return image;
  if (image.data.some((sample) => sample > maxValue))
    throw refused(`a sample is above its file's maximum, ${maxValue}`);
  return { ...image, data: image.data.map((sample) => Math.round((sample * (2 ** image.bitDepth - 1)) / maxValue)) };
}

/** Says how many bits the samples had before they were stretched. */
function significantBits({ image, meaning: { maxValue } }: Picture): Chunk[] {
  if (!maxValue || maxValue & (maxValue + 1)) return [];
  return [{ type: 'sBIT', data: new Uint8Array(image.channels).fill(bitLength(maxValue)) }];
}

function checkMeaning({ meaning, numbers }: Picture, extension: string, type: string): void {
  if (numbers && type !== 'NPY') throw refused(`${extension} is not written with floats or wide integers; use .npy`);
  if (meaning.colourModel !== undefined && type !== 'NPY' && (type !== 'TIFF' || meaning.colourModel === PALETTE))
    throw refused(
      `its channels are not the grey or RGB that ${extension} holds; use ${meaning.colourModel === PALETTE ? '' : '.tiff or '}.npy`,
    );
  if (meaning.isSigned && type !== 'TIFF' && type !== 'NPY')
    throw refused(`${extension} cannot hold signed samples; use .tiff or .npy`);
  if (meaning.isPremultiplied && type !== 'TIFF')
    throw refused(`${extension} cannot hold premultiplied alpha; use .tiff`);
}

async function writePnm({ image: source, meaning }: Picture, extension: string, sink: ByteSink): Promise<void> {
  const image = extension === '.ppm' ? inColour(source) : source;
  const allowed = { '.pgm': 1, '.ppm': 3 }[extension] ?? image.channels;
  if (image.channels !== allowed)
    throw refused(`${extension} cannot hold ${describeShape(source)} without losing samples; use .pam`);
  const maxValue = meaning.maxValue ?? 2 ** image.bitDepth - 1;
  await sink(writePnmHeader(image, maxValue, extension === '.pam' || image.channels % 2 === 0));
  await sink(packSamples(image.data, { bits: image.bitDepth, isBigEndian: true }));
}

/** An array holds values, so they are not stretched, and they have the type that they had in their file. */
function arrayOf({ image, meaning: { isSigned, numberType }, numbers }: Picture): { type: Packing; bytes: Uint8Array } {
  const type = packingOfType(numberType ?? '') ?? { bits: image.bitDepth, isSigned };
  if (numbers || type.bits <= 16)
    return { type, bytes: numbers ?? packSamples(image.data, { bits: image.bitDepth, isSigned }) };
  const offset = isSigned ? 2 ** (image.bitDepth - 1) : 0;
  return {
    type,
    bytes: numbersAs(
      Int32Array.from(image.data, (sample) => sample - offset),
      type,
    ),
  };
}

async function writeNpy({ count, each }: Pictures, sink: ByteSink): Promise<void> {
  let first: Uint8Array | undefined;
  for await (const picture of each()) {
    checkMeaning(picture, '.npy', 'NPY');
    const { type, bytes } = arrayOf(picture);
    const header = writeNpyHeader(picture.image, count, numberTypeOf(type));
    if (!first) await sink(header);
    first ??= header;
    if (!sameValues(header, first)) throw refused('.npy cannot hold images of different shapes or types');
    await sink(bytes);
  }
}

export async function writePictures(pictures: Pictures, extension: string, sink: ByteSink): Promise<void> {
  const type = typeOfExtension(extension);
  if (!type || !canWrite(type))
    throw refused(`pcz does not convert to ${extension}; use .png, .tiff, .webp, .pnm or .npy`);
  if (pictures.count === 0) throw refused('it holds no image');
  if (type === 'NPY') return writeNpy(pictures, sink);
  if (pictures.count > 1)
    throw refused(`${extension} holds one image and there are ${pictures.count}; use .npy, or pick one with --index`);
  for await (const picture of pictures.each()) {
    checkMeaning(picture, extension, type);
    if (type === 'PNM') return writePnm(picture, extension, sink);
    const image = inFullRange(picture);
    if (type === 'PNG') await writePng(image, bandsOf(image), sink, significantBits(picture));
    else await sink(await (type === 'TIFF' ? encodeTiff(image, picture.meaning) : encodeWebp(inColour(image))));
  }
}

export function writeImage(image: Image, extension: string, sink: ByteSink, meaning: Look = {}): Promise<void> {
  return writePictures({ count: 1, each: () => [{ image, meaning }] }, extension, sink);
}
