import { openFile } from '#platform';
import { invalidArgument, PczError } from '../errors.js';
import type { Entry } from '../format/entries.js';
import { type ByteSource, sourceOfBytes } from '../format/source.js';
import type { Image } from '../image.js';
import { checkBytes } from './compress.js';
import { Container } from './container.js';
import { type DecodeOptions, decodeSettingsOf } from './options.js';
import { picture, pictures } from './pictures.js';

/** A path (in a browser, a URL), the file's bytes, a Blob, or anything that reads byte ranges. */
export type ArchiveSource = string | Uint8Array | ArrayBuffer | Blob | ByteSource;

export interface ArchiveEntry {
  name: string;
  /** `images` is one image or a file of them; `file` is any other file, kept as it was. */
  kind: 'images' | 'file' | 'folder' | 'link';
  /** The index of its first image. */
  index: number;
  /** How many images it holds. */
  count: number;
  modified?: Date;
}

export interface Archive extends AsyncIterable<Image> {
  /** The number of images. */
  readonly count: number;
  /** Reads one image, by its index or by its entry's name, without reading the others. */
  get(key: number | string): Promise<Image>;
  /** Lists whatever has a name. */
  entries(): Promise<ArchiveEntry[]>;
  /** Reads an entry of the kind `file`. */
  getFile(name: string): Promise<Uint8Array>;
  /** Closes the file if `openArchive` opened it. */
  close(): Promise<void>;
}

const MAX_FILE_BYTES = 2 ** 31 - 1;

export function describeEntry({ name, format, firstImage, imageCount, modified }: Entry): ArchiveEntry {
  const kind = format === 'folder' || format === 'link' ? format : format === 'stored' ? 'file' : 'images';
  return {
    name,
    kind,
    index: firstImage,
    count: imageCount,
    modified: modified === undefined ? undefined : new Date(modified),
  };
}

export function checkImageIndex(container: Container, index: number): number {
  if (Number.isInteger(index) && index >= 0 && index < container.totals.images) return index;
  throw new PczError(
    'ENTRY_NOT_FOUND',
    `there is no image ${index}: the file has ${container.totals.images}, numbered from 0`,
  );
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

/** Opens any .pcz for random access. Only its header and index are read now. */
export async function openArchive(source: ArchiveSource, options: DecodeOptions = {}): Promise<Archive> {
  const settings = await decodeSettingsOf(options);
  const bytes = await sourceOf(source);
  const close = async (): Promise<void> => bytes.close?.();
  const container = await Container.open(bytes, settings).catch(async (error) => {
    await close();
    throw error;
  });
  let byName: Map<string, Entry> | undefined;
  const named = async (name: string): Promise<Entry> => {
    byName ??= new Map((await container.entries()).map((entry) => [entry.name, entry]));
    const entry = byName.get(name);
    if (!entry) throw noSuchEntry(name);
    return entry;
  };
  return {
    count: container.totals.images,
    async get(key) {
      if (typeof key !== 'string') return picture(container, checkImageIndex(container, key));
      const { firstImage, imageCount } = await named(key);
      if (imageCount === 1) return picture(container, firstImage);
      throw new PczError(
        'UNSUPPORTED',
        `"${key}" holds ${imageCount} images; read ${imageCount ? 'them by index' : 'it with getFile'}`,
      );
    },
    entries: async () => (await container.entries()).map(describeEntry),
    async getFile(name) {
      const entry = await named(name);
      if (entry.format === 'stored') return container.data(entry, MAX_FILE_BYTES);
      throw new PczError('UNSUPPORTED', `"${name}" is not a plain file; read images with get`);
    },
    close,
    [Symbol.asyncIterator]: () => pictures(container),
  };
}
