// Writes images in the format that an output's extension names, if that loses no sample.

import { extname } from 'node:path';
import { bandsOf } from '../codec/strips.js';
import { PczError } from '../errors.js';
import type { ByteSink } from '../format/source.js';
import { describeShape, type Image, sameShape } from '../image.js';
import { writeNpyHeader } from './formats/npy.js';
import { writePng } from './formats/png-write.js';
import { writePnmHeader } from './formats/pnm.js';
import { encodeTiff } from './formats/tiff-write.js';
import { encodeWebp } from './formats/webp.js';
import { packSamples } from './samples.js';

/** The file type that each extension stands for. */
const TYPES = new Map([
  ['.png', 'PNG'],
  ['.tif', 'TIFF'],
  ['.tiff', 'TIFF'],
  ['.webp', 'WebP'],
  ['.pnm', 'PNM'],
  ['.pgm', 'PNM'],
  ['.ppm', 'PNM'],
  ['.pam', 'PNM'],
  ['.npy', 'NPY'],
  // Never written from other types, but named here so that they are refused and not mislabelled.
  ['.jpg', 'JPEG'],
  ['.jpeg', 'JPEG'],
  ['.gif', 'GIF'],
  ['.bmp', 'BMP'],
]);

export function extensionOf(path: string): string {
  return extname(path).toLowerCase();
}

export function typeOfExtension(extension: string): string | undefined {
  return TYPES.get(extension);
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

async function writePnm(source: Image, extension: string, sink: ByteSink): Promise<void> {
  const image = extension === '.ppm' ? inColour(source) : source;
  const allowed = { '.pgm': 1, '.ppm': 3 }[extension] ?? image.channels;
  if (image.channels !== allowed)
    throw refused(`${extension} cannot hold ${describeShape(source)} without losing samples; use .pam`);
  await sink(writePnmHeader(image, extension === '.pam' || image.channels % 2 === 0));
  await sink(packSamples(image.data, { bits: image.bitDepth, isBigEndian: true }));
}

async function writeNpy(images: AsyncIterable<Image> | Image[], count: number, sink: ByteSink): Promise<void> {
  let first: Image | undefined;
  for await (const image of images) {
    if (!first) await sink(writeNpyHeader(image, count));
    first ??= image;
    if (!sameShape(image, first)) throw refused('.npy cannot hold images of different shapes');
    await sink(packSamples(image.data, { bits: image.bitDepth }));
  }
}

export async function writeImage(image: Image, extension: string, sink: ByteSink): Promise<void> {
  const type = typeOfExtension(extension);
  if (type === 'PNG') return writePng(image, bandsOf(image), sink);
  if (type === 'TIFF') return sink(encodeTiff(image));
  if (type === 'WebP') return sink(await encodeWebp(inColour(image)));
  if (type === 'PNM') return writePnm(image, extension, sink);
  if (type === 'NPY') return writeNpy([image], 1, sink);
  throw refused(`pcz does not convert to ${extension}; use .png, .tiff, .webp, .pnm or .npy`);
}

export async function writeImages(
  images: AsyncIterable<Image>,
  count: number,
  extension: string,
  sink: ByteSink,
): Promise<void> {
  if (typeOfExtension(extension) === 'NPY') return writeNpy(images, count, sink);
  if (count > 1)
    throw refused(`${extension} holds one image and there are ${count}; use .npy, or pick one with --index`);
  for await (const image of images) await writeImage(image, extension, sink);
}
