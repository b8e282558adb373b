// Compresses a file or a folder.

import { readlink } from 'node:fs/promises';
import type { Model } from '../codec/models.js';
import type { EncodeSettings } from '../codec/options.js';
import { Packer } from '../codec/packer.js';
import { PczError } from '../errors.js';
import type { Content } from '../format/blocks.js';
import { NO_BYTES } from '../format/bytes.js';
import type { EntryHead } from '../format/entries.js';
import { writeLook } from '../format/look.js';
import { type ByteSink, type ByteSource, sourceOfBytes } from '../format/source.js';
import { sampleCount } from '../image.js';
import { failingTo, openFile } from './files.js';
import { type ImageFile, NotModelled, type ParseOptions } from './image-file.js';
import type { FolderItem } from './inputs.js';
import { parseFile } from './parse.js';

export interface Note {
  /** The entry that it is about, in a folder. */
  name?: string;
  message: string;
  isWarning: boolean;
}

export interface Packed {
  inputBytes: number;
  outputBytes: number;
  images: number;
  samples: number;
  models: Model[];
  notes: Note[];
}

/** Something that can be written as a .pcz, any number of times. */
export interface Packable {
  content: Content;
  pixels?: number;
  /** With `storedBecause`, every file is stored as it is. */
  addTo(packer: Packer, result: Packed, storedBecause: NotModelled | undefined): Promise<void>;
}

type Head = Omit<EntryHead, 'format' | 'imageCount'>;

async function addFile(
  packer: Packer,
  head: Head,
  source: ByteSource,
  parsed: ImageFile | NotModelled,
  result: Packed,
  name?: string,
): Promise<void> {
  result.inputBytes += source.size;
  if (parsed instanceof NotModelled) {
    result.notes.push({ name, message: `stored as it is, because ${parsed.message}`, isWarning: parsed.isFault });
    return packer.addEntry({ ...head, format: 'stored', imageCount: 0 }, source);
  }
  if (parsed.dropped) result.notes.push({ name, message: `dropped ${parsed.dropped}`, isWarning: true });
  await packer.addEntry(
    { ...head, format: parsed.format, imageCount: parsed.count },
    sourceOfBytes(writeLook(parsed.look, parsed.recipe)),
  );
  for await (const band of parsed.bands()) await packer.addBand(band);
  result.images += parsed.count;
  result.samples += parsed.count * sampleCount(parsed.shape);
}

export function packableFile(source: ByteSource, parsed: ImageFile | NotModelled, name: string): Packable {
  return {
    content: 'file',
    pixels: parsed instanceof NotModelled ? undefined : parsed.count * parsed.shape.width * parsed.shape.height,
    addTo: (packer, result, storedBecause) => addFile(packer, { name }, source, storedBecause ?? parsed, result),
  };
}

export function isArchivable({ stats }: FolderItem): boolean {
  return stats.isFile() || stats.isDirectory() || stats.isSymbolicLink();
}

/** One image over a limit is no reason to refuse a whole folder. */
function parseOrStore(source: ByteSource, options: ParseOptions): Promise<ImageFile | NotModelled> {
  return parseFile(source, options).catch((error) => {
    if (error instanceof PczError && error.code === 'LIMIT_EXCEEDED') return new NotModelled(error.message, true);
    throw error;
  });
}

async function addItem(
  packer: Packer,
  item: FolderItem,
  options: ParseOptions,
  result: Packed,
  storedBecause: NotModelled | undefined,
): Promise<void> {
  const { name, path, stats } = item;
  const head = { name, mode: stats.mode & 0o777, modified: Math.round(stats.mtimeMs) };
  if (!isArchivable(item))
    return void result.notes.push({
      name,
      message: 'left out, because it is a device, pipe or socket',
      isWarning: true,
    });
  if (stats.isDirectory())
    return packer.addEntry({ ...head, format: 'folder', imageCount: 0 }, sourceOfBytes(NO_BYTES));
  if (stats.isSymbolicLink()) {
    result.notes.push({ name, message: 'kept as a link; what it points to is not followed', isWarning: false });
    const target = await readlink(path, 'buffer').catch(failingTo('read', path));
    return packer.addEntry({ ...head, format: 'link', imageCount: 0 }, sourceOfBytes(target));
  }
  const source = await openFile(path);
  try {
    await addFile(packer, head, source, storedBecause ?? (await parseOrStore(source, options)), result, name);
  } finally {
    await source.close();
  }
}

export function packableFolder(items: FolderItem[], options: ParseOptions): Packable {
  return {
    content: 'archive',
    async addTo(packer, result, storedBecause) {
      for (const item of items) await addItem(packer, item, options, result, storedBecause);
    },
  };
}

export async function pack(
  packable: Packable,
  sink: ByteSink,
  settings: EncodeSettings,
  storedBecause?: NotModelled,
): Promise<Packed> {
  const result: Packed = { inputBytes: 0, outputBytes: 0, images: 0, samples: 0, models: [], notes: [] };
  const countingSink: ByteSink = (bytes) => {
    result.outputBytes += bytes.length;
    return sink(bytes);
  };
  const packer = new Packer(countingSink, packable.content, settings, packable.pixels);
  try {
    await packable.addTo(packer, result, storedBecause);
    await packer.close();
  } finally {
    packer.abandon();
  }
  result.models = [...packer.models];
  return result;
}
