// What `pcz serve` can be asked. No call leaves anything that a later one needs.

import { stat } from 'node:fs/promises';
import { archiveOf, entryNamed } from '../../src/api/archive-reader.js';
import { compressFile } from '../../src/api/compress-file.js';
import { bytesOfEntry, decompressFile, onlyImageOf } from '../../src/api/decompress.js';
import { compress } from '../../src/codec/compress.js';
import { Container } from '../../src/codec/container.js';
import {
  type CommonOptions,
  type DecodeOptions,
  decodeSettingsOf,
  type EncodeOptions,
} from '../../src/codec/options.js';
import { failingTo, openFile } from '../../src/disk/files.js';
import { checkChoice } from '../../src/errors.js';
import { meaningAt, onlyPicture, typeOfEntry } from '../../src/files/convert/entry.js';
import { packSamples } from '../../src/files/formats/packing.js';
import type { Entry } from '../../src/format/entries.js';
import { type ByteSource, sourceOfBytes } from '../../src/format/source.js';
import { bytesOf, type Image, type Shape } from '../../src/image.js';
import type { Frame } from './frames.js';

const ARCHIVES_KEPT = 32;

interface Request {
  options: EncodeOptions & DecodeOptions;
  body: Uint8Array;
  shape: Shape;
  path: string;
  keys: (number | string)[];
  name: string;
}

const opened = new Map<string, Container>();

/** Holds no file open between reads, so an archive needs no closing. */
function sourceAt(path: string, size: number): ByteSource {
  return {
    size,
    read: (offset, length) => openFile(path).then((file) => file.read(offset, length).finally(file.close)),
  };
}

/** An archive's index is kept for as long as its file stays the same. */
async function open({ path, options }: Request): Promise<Container> {
  const { ino, size, mtimeMs } = await stat(path).catch(failingTo('read', path));
  const key = JSON.stringify([path, options, ino, size, mtimeMs]);
  const found = opened.get(key) ?? (await Container.open(sourceAt(path, size), await decodeSettingsOf(options)));
  opened.delete(key);
  opened.set(key, found);
  if (opened.size > ARCHIVES_KEPT) opened.delete(opened.keys().next().value as string);
  return found;
}

/** An entry stands for its only image. */
async function isSigned(container: Container, key: number | Entry): Promise<boolean> {
  if (typeof key === 'number') return (await meaningAt(container, key)).isSigned === true;
  return key.imageCount > 0
    ? isSigned(container, key.firstImage)
    : (await onlyPicture(container, key))?.meaning.isSigned === true;
}

/** Each image's shape and NumPy type, and all their samples as the body. */
function imagesFrame(images: Image[], signs: boolean[]): Frame {
  const shapes = images.map(({ width, height, channels, bitDepth }, at) => ({
    width,
    height,
    channels,
    dtype: `<${signs[at] ? 'i' : 'u'}${bitDepth / 8}`,
  }));
  const body = images.map(({ data, bitDepth }, at) =>
    signs[at] ? packSamples(data, { bits: bitDepth, isSigned: true }) : bytesOf(data),
  );
  return { header: { images: shapes }, body };
}

function bytesFrame(bytes: Uint8Array): Frame {
  return { header: {}, body: [bytes] };
}

const CALLS: Record<string, (request: Request) => Promise<Frame>> = {
  async compress({ shape, body, options }) {
    const data = shape.bitDepth === 16 ? new Uint16Array(body.buffer, body.byteOffset, body.length / 2) : body;
    return bytesFrame(await compress({ ...shape, data }, options));
  },
  /** Gives an NPY file as it was, and anything else as its image. */
  async decompress({ body, options }) {
    const container = await Container.open(sourceOfBytes(body), await decodeSettingsOf(options));
    const [entry] = container.content === 'file' ? await container.entries() : [];
    if (entry && (await typeOfEntry(container, entry)) === 'NPY')
      return bytesFrame(await bytesOfEntry(container, entry));
    return imagesFrame([await onlyImageOf(container)], [await isSigned(container, entry ?? 0)]);
  },
  compressFile: async ({ body, options }) => bytesFrame(await compressFile(body, options)),
  decompressFile: async ({ body, options }) => bytesFrame(await decompressFile(body, options)),

  count: async (request) => ({ header: { count: archiveOf(await open(request)).count }, body: [] }),
  entries: async (request) => ({ header: { entries: await archiveOf(await open(request)).entries() }, body: [] }),
  getFile: async (request) => bytesFrame(await archiveOf(await open(request)).getFile(request.name)),
  async getMany(request) {
    const container = await open(request);
    const images = await archiveOf(container).getMany(request.keys);
    const signs: boolean[] = [];
    for (const key of request.keys)
      signs.push(await isSigned(container, typeof key === 'number' ? key : await entryNamed(container, key)));
    return imagesFrame(images, signs);
  },
};

export async function answer({ header, body }: Frame<Uint8Array>, shared: CommonOptions): Promise<Frame> {
  const call = CALLS[checkChoice('call', header.call, Object.keys(CALLS))];
  return call({ ...header, body, options: { ...shared, ...(header.options as object) } } as Request);
}
