// What the commands read: a file, a pipe, or a folder of them.

import { createReadStream, type Stats } from 'node:fs';
import { lstat, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { joinBands } from '../codec/strips.js';
import { startsWith } from '../format/bytes.js';
import type { Look } from '../format/look.js';
import { MAX_MODEL_BYTES, MODEL_MAGIC } from '../format/model-file.js';
import { type ByteSource, readUpTo } from '../format/source.js';
import type { Image } from '../image.js';
import { failingTo, openFile } from './files.js';
import { type ImageFile, NotModelled, type ParseOptions } from './image-file.js';
import { parseFile } from './parse.js';
import { spooled } from './spool.js';
import { unzipArrays } from './unzip.js';

export const STANDARD_STREAM = '-';

export function statOf(path: string): Promise<Stats> {
  return stat(path).catch(failingTo('read', path));
}

/** A pipe is read to its end first, since most formats need to seek. */
export async function openInput(path: string): Promise<Required<ByteSource>> {
  if (path !== STANDARD_STREAM && !(await statOf(path)).isFIFO()) return openFile(path);
  return spooled(async (spool) => {
    for await (const chunk of path === STANDARD_STREAM ? process.stdin : createReadStream(path))
      await spool.write(chunk);
  });
}

export async function isModelFile(source: ByteSource): Promise<boolean> {
  return source.size <= MAX_MODEL_BYTES && startsWith(await readUpTo(source, 0, MODEL_MAGIC.length), MODEL_MAGIC);
}

export interface OpenedFile {
  /** The file, unzipped if it is a zipped data set. */
  source: ByteSource;
  wasUnzipped: boolean;
  parsed: ImageFile | NotModelled;
  close(): Promise<void>;
}

export async function openImageFile(path: string, options: ParseOptions): Promise<OpenedFile> {
  const original = await openInput(path);
  let source: ByteSource = original;
  const close = async (): Promise<void> => {
    if (source !== original) await source.close?.();
    await original.close();
  };
  try {
    const unzipped = await unzipArrays(original, options);
    if (unzipped instanceof NotModelled) return { source, wasUnzipped: false, parsed: unzipped, close };
    source = unzipped ?? original;
    return { source, wasUnzipped: source !== original, parsed: await parseFile(source, options), close };
  } catch (error) {
    await close();
    throw error;
  }
}

export interface FolderItem {
  /** Relative to the folder, with `/` between its parts. */
  name: string;
  path: string;
  stats: Stats;
}

/** Everything inside, each folder before its contents, in one fixed order. Links are not followed. */
export async function listFolder(folder: string, prefix = ''): Promise<FolderItem[]> {
  const items: FolderItem[] = [];
  for (const part of (await readdir(folder).catch(failingTo('read', folder))).sort()) {
    const path = join(folder, part);
    const stats = await lstat(path).catch(failingTo('read', path));
    items.push({ name: prefix + part, path, stats });
    if (stats.isDirectory()) for (const inner of await listFolder(path, `${prefix}${part}/`)) items.push(inner);
  }
  return items;
}

export interface NamedImage {
  /** Its file's path, and its index there if the file holds several. */
  path: string;
  index?: number;
  /** The samples that a model codes. */
  coded: Image;
  look: Look;
}

/** The images in files and folders. `onSkip` hears of each file that has none. */
export async function* readImages(
  paths: string[],
  maxPixels: number,
  onSkip: (path: string, reason: NotModelled, wasNamed: boolean) => void,
): AsyncGenerator<NamedImage> {
  for (const named of paths) {
    const isFolder = named !== STANDARD_STREAM && (await statOf(named)).isDirectory();
    const items = isFolder ? await listFolder(named) : [];
    const isFile = async ({ path, stats }: FolderItem): Promise<boolean> =>
      (stats.isSymbolicLink() ? await stat(path).catch(() => stats) : stats).isFile();
    const files = isFolder ? [] : [named];
    for (const item of items) if (await isFile(item)) files.push(item.path);
    for (const path of files) {
      const { parsed, close } = await openImageFile(path, { maxPixels, pixelsOnly: true });
      try {
        if (parsed instanceof NotModelled) {
          onSkip(path, parsed, !isFolder);
          continue;
        }
        const { look, count } = parsed;
        let index = 0;
        for await (const coded of joinBands(parsed.bands())) {
          yield { path, index: count > 1 ? index++ : undefined, coded, look };
        }
      } finally {
        await close();
      }
    }
  }
}
