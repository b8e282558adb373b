// A file or a folder to compress, behind one interface.

import { rm, rmdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { DecodeSettings } from '../src/codec/options.js';
import { joinBands } from '../src/codec/strips.js';
import { type ByteSource, readUpTo } from '../src/format/source.js';
import type { Image } from '../src/image.js';
import { extensionOf, typeOfExtension } from '../src/io/convert.js';
import { type FileTraits, failingTo } from '../src/io/files.js';
import { NotModelled, type ParseOptions } from '../src/io/image-file.js';
import { listFolder, openImageFile, readImages, STANDARD_STREAM, statOf } from '../src/io/inputs.js';
import { isArchivable, type Note, type Packable, packableFile, packableFolder } from '../src/io/pack.js';
import { HEAD_BYTES, typeNameOf } from '../src/io/parse.js';
import { verifyFile, verifyFolder } from '../src/io/verify.js';
import { EXTENSION, withoutTrailingSlash } from './outputs.js';

export interface Source {
  usualOutput: string;
  traits: FileTraits;
  notes: Note[];
  /** `output` is left out of a folder that it lies in. */
  packable(output: string): Packable;
  images(): AsyncIterable<Image> | Image[];
  verify(written: ByteSource, settings: DecodeSettings): Promise<void>;
  remove(): Promise<void>;
  close(): Promise<void>;
}

async function folderSource(folder: string, options: ParseOptions): Promise<Source> {
  let items = await listFolder(folder);
  return {
    usualOutput: withoutTrailingSlash(folder) + EXTENSION,
    // An archive must not open a private folder to others.
    traits: { mode: (await statOf(folder)).mode & 0o666 },
    notes: [],
    packable(output) {
      items = items.filter((item) => resolve(item.path) !== resolve(output));
      return packableFolder(items, options);
    },
    async *images() {
      for await (const { coded } of readImages([folder], options.maxPixels, () => undefined)) yield coded;
    },
    verify: (written, settings) => verifyFolder(written, items.filter(isArchivable), settings),
    /** Only what was archived goes, so a folder that has gained a file stays. */
    async remove() {
      for (const { path, stats } of items.filter(isArchivable).reverse())
        await (stats.isDirectory() ? rmdir : rm)(path).catch(failingTo('remove', path));
      await rmdir(folder).catch(failingTo('remove', folder));
    },
    close: async () => undefined,
  };
}

async function fileSource(path: string, traits: FileTraits, options: ParseOptions): Promise<Source> {
  const { source, wasUnzipped, parsed, close } = await openImageFile(path, options);
  // A misleading extension is kept, so that asking for it back is not taken for a conversion.
  const claimed = typeOfExtension(extensionOf(path));
  const name =
    claimed && claimed !== typeNameOf(await readUpTo(source, 0, HEAD_BYTES)) ? extensionOf(path).slice(1) : '';
  return {
    usualOutput: (wasUnzipped ? path.replace(/\.gz$/i, '') : path) + EXTENSION,
    traits,
    notes: wasUnzipped ? [{ message: 'unzipped first; decompress gives the unzipped file', isWarning: false }] : [],
    packable: () => packableFile(source, parsed, name),
    images: () => (parsed instanceof NotModelled ? [] : joinBands(parsed.bands())),
    verify: (written, settings) => verifyFile(written, source, settings),
    remove: () => rm(path).catch(failingTo('remove', path)),
    close,
  };
}

export async function traitsOf(path: string): Promise<FileTraits> {
  const stats = path === STANDARD_STREAM ? undefined : await statOf(path);
  return stats?.isFile() ? { mode: stats.mode, modified: stats.mtimeMs } : {};
}

export async function openSource(path: string, options: ParseOptions): Promise<Source> {
  if (path !== STANDARD_STREAM && (await statOf(path)).isDirectory()) return folderSource(path, options);
  return fileSource(path, await traitsOf(path), options);
}
