import { openFile } from '#platform';
import { pictureBatch } from '../codec/batch.js';
import { checkBytes } from '../codec/compress.js';
import { Container } from '../codec/container.js';
import { type DecodeOptions, decodeSettingsOf } from '../codec/options.js';
import { checkImageIndex, picture, pictures } from '../codec/pictures.js';
import { invalidArgument, PczError } from '../errors.js';
import type { Entry } from '../format/entries.js';
import { type ByteSource, sourceOfBytes } from '../format/source.js';
import type { Bytes, Image, OutputImage } from '../image.js';
import { bytesOfEntry, onlyPictureOf } from './decompress.js';

/** A path (in a browser, a URL), the file's bytes, a Blob, or anything that reads byte ranges. */
export type ArchiveSource = string | Uint8Array | ArrayBuffer | Blob | ByteSource;

export interface ArchiveEntry {
  name: string;
  /** `images` is one image or a file of them; `file` is a file whose images, if it has any, have no index. */
  kind: 'images' | 'file' | 'folder' | 'link';
  /** The index of its first image. */
  index: number;
  /** How many images it holds. */
  count: number;
  modified?: Date;
}

export interface Archive extends AsyncIterable<OutputImage> {
  /** The number of images. */
  readonly count: number;
  /** Reads one image, by its index or by its entry's name, without reading the others. */
  get(key: number | string): Promise<OutputImage>;
  /** Reads images side by side, and fetches no block twice. They come in the order of `keys`. */
  getMany(keys: Iterable<number | string>): Promise<OutputImage[]>;
  /** Lists whatever has a name. */
  entries(): Promise<ArchiveEntry[]>;
  /** Gives back an entry's file. An image that never was one gives a PNG, and a link its target. */
  getFile(name: string): Promise<Bytes>;
  /** Closes the file if `openArchive` opened it. */
  close(): Promise<void>;
}

function describeEntry({ name, format, firstImage, imageCount, modified }: Entry): ArchiveEntry {
  const kind = format === 'folder' || format === 'link' ? format : imageCount > 0 ? 'images' : 'file';
  return {
    name,
    kind,
    index: firstImage,
    count: imageCount,
    modified: modified === undefined ? undefined : new Date(modified),
  };
}

export function describeEntries(entries: Entry[]): ArchiveEntry[] {
  return entries.filter(({ format }) => format !== 'root').map(describeEntry);
}

export function noSuchEntry(name: string): PczError {
  return new PczError('ENTRY_NOT_FOUND', `there is no entry named "${name}"`);
}

async function sourceOf(source: ArchiveSource): Promise<ByteSource> {
  if (typeof source === 'string') return openFile(source);
  if (source instanceof ArrayBuffer || ArrayBuffer.isView(source)) return sourceOfBytes(checkBytes('source', source));
  if (source instanceof Blob) {
    return {
      size: source.size,
      read: async (offset, length) => new Uint8Array(await source.slice(offset, offset + length).arrayBuffer()),
    };
  }
  if (Number.isSafeInteger(source?.size) && typeof source.read === 'function') {
    return { size: source.size, read: (offset, length) => source.read(offset, length) };
  }
  throw invalidArgument('a path, bytes, a Blob or { size, read }', 'source', source);
}

const entriesByName = new WeakMap<Container, Map<string, Entry>>();

export async function entryNamed(container: Container, name: string): Promise<Entry> {
  const entries = await container.entries();
  const byName = entriesByName.get(container) ?? new Map(entries.map((entry) => [entry.name, entry]));
  entriesByName.set(container, byName);
  const entry = byName.get(name);
  if (!entry || entry.format === 'root') throw noSuchEntry(name);
  return entry;
}

export function archiveOf(container: Container, close = async (): Promise<void> => undefined): Archive {
  /** The image's index, or the image itself if it has none. */
  const find = async (key: number | string): Promise<number | Image> => {
    if (typeof key !== 'string') return checkImageIndex(container, key);
    const entry = await entryNamed(container, key);
    const { firstImage, imageCount } = entry;
    if (imageCount === 1) return firstImage;
    const image = imageCount === 0 && (await onlyPictureOf(container, entry));
    if (image) return image;
    throw new PczError(
      'UNSUPPORTED',
      `"${key}" holds ${imageCount} images; read ${imageCount ? 'them by index' : 'it with getFile'}`,
    );
  };
  return {
    count: container.totals.images,
    async get(key) {
      const found = await find(key);
      return (typeof found === 'number' ? await picture(container, found) : found) as OutputImage;
    },
    async getMany(keys) {
      if (typeof keys === 'string' || !(Symbol.iterator in Object(keys))) throw invalidArgument('a list', 'keys', keys);
      const found: (number | Image)[] = [];
      for (const key of keys) found.push(await find(key));
      const batch = await pictureBatch(
        container,
        found.filter((each) => typeof each === 'number'),
      );
      let next = 0;
      return found.map((each) => (typeof each === 'number' ? batch[next++] : each) as OutputImage);
    },
    entries: async () => describeEntries(await container.entries()),
    async getFile(name) {
      const entry = await entryNamed(container, name);
      if (entry.format === 'folder') throw new PczError('UNSUPPORTED', `"${name}" is a folder`);
      return bytesOfEntry(container, entry);
    },
    close,
    [Symbol.asyncIterator]: () => pictures(container) as AsyncGenerator<OutputImage>,
  };
}

/** Opens any .pcz for random access. Only its header and index are read now. */
export async function openArchive(source: ArchiveSource, options: DecodeOptions = {}): Promise<Archive> {
  const settings = await decodeSettingsOf(options);
  const bytes = await sourceOf(source);
  const close = async (): Promise<void> => bytes.close?.();
  const container = await Container.open(bytes, settings).catch(async (error) => {
    await close();
    throw error;
  });
  return archiveOf(container, close);
}
