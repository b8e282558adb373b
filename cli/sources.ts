// A file or a folder to compress, behind one interface.

import type { Stats } from 'node:fs';
import { resolve } from 'node:path';
import type { DecodeSettings } from '../src/codec/options.js';
import type { FileTraits } from '../src/disk/files.js';
import { ALL_THAT_IS_CODED, listFolder, openInput, readImages, STANDARD_STREAM, statOf } from '../src/disk/inputs.js';
import { isArchivable, type PackOptions, packableFolder } from '../src/disk/pack.js';
import { planFileRemoval, planFolderRemoval, type Removal } from '../src/disk/removal.js';
import { Spool } from '../src/disk/spool.js';
import { unzipArray } from '../src/disk/unzip.js';
import { verifyFile, verifyFolder } from '../src/disk/verify.js';
import { canWrite, extensionOf, typeOfExtension } from '../src/files/convert/extensions.js';
import { NotModelled } from '../src/files/not-modelled.js';
import { type Note, type Packable, packableFile } from '../src/files/pack.js';
import { tilesOf } from '../src/files/part.js';
import { typeOfSource } from '../src/files/readers/index.js';
import { takeApart } from '../src/files/take-apart.js';
import type { ByteSource } from '../src/format/source.js';
import type { Image } from '../src/image.js';
import { EXTENSION, withoutTrailingSlash } from './outputs.js';

export interface Source {
  usualOutput: string;
  traits: FileTraits;
  notes: Note[];
  /** `output` is left out of a folder that it lies in. */
  packable(output: string): Promise<Packable>;
  images(): AsyncIterable<Image>;
  verify(written: ByteSource, settings: DecodeSettings): Promise<void>;
  /** Throws if the input could not be removed whole. */
  planRemoval(output: string): Promise<Removal>;
  close(): Promise<void>;
}

async function folderSource(folder: string, stats: Stats, options: PackOptions): Promise<Source> {
  let items = await listFolder(folder);
  let packable: ReturnType<typeof packableFolder> | undefined;
  return {
    usualOutput: withoutTrailingSlash(folder) + EXTENSION,
    // An archive must not open a private folder to others.
    traits: { mode: stats.mode & 0o666 },
    notes: [],
    async packable(output) {
      items = items.filter((item) => resolve(item.path) !== resolve(output));
      packable = packableFolder(stats, items, options);
      return packable;
    },
    async *images() {
      for await (const { coded } of readImages([folder], { ...options, ...ALL_THAT_IS_CODED }, () => undefined))
        yield coded;
    },
    verify: (written, settings) => verifyFolder(written, items.filter(isArchivable), settings),
    planRemoval: (output) => planFolderRemoval(folder, items, output),
    close: async () => packable?.close(),
  };
}

async function fileSource(path: string, stats: Stats | undefined, options: PackOptions): Promise<Source> {
  const original = await openInput(path);
  const scratch = new Spool();
  const unzipped = await unzipArray(original, { ...options, scratch }).catch(async (error) => {
    await original.close();
    throw error;
  });
  const source = unzipped ?? original;
  let taken: Awaited<ReturnType<typeof takeApart>>;
  return {
    usualOutput: (unzipped ? path.replace(/\.gz$/i, '') : path) + EXTENSION,
    traits: traitsOf(stats),
    notes: unzipped ? [{ message: 'unzipped first; decompress gives the unzipped file', isWarning: false }] : [],
    async packable() {
      taken = await takeApart(source, { ...options, scratch });
      // A misleading extension is kept, so that asking for it back is not taken for a conversion.
      const claimed = typeOfExtension(extensionOf(path));
      const type = (await typeOfSource(source))?.name;
      const misleads = claimed !== undefined && (type === undefined ? canWrite(claimed) : claimed !== type);
      return packableFile({ source, taken, scratch }, misleads ? extensionOf(path).slice(1) : '');
    },
    async *images() {
      for (const images of taken instanceof NotModelled ? [] : taken.images) yield* tilesOf(images);
    },
    verify: (written, settings) => verifyFile(written, source, settings),
    planRemoval: () => planFileRemoval(path, stats as Stats),
    async close() {
      for (const each of [scratch, unzipped, original]) await each?.close();
    },
  };
}

/** Nothing for standard input. */
export async function statOfInput(path: string): Promise<Stats | undefined> {
  return path === STANDARD_STREAM ? undefined : statOf(path);
}

export function traitsOf(stats: Stats | undefined): FileTraits {
  return stats?.isFile() ? { mode: stats.mode, modified: stats.mtimeMs } : {};
}

/** With `removes`, a pipe is refused before it is drained. */
export async function openSource(path: string, options: PackOptions, removes: boolean): Promise<Source> {
  const stats = await statOfInput(path);
  if (stats?.isDirectory()) return folderSource(path, stats, options);
  if (stats && removes) await planFileRemoval(path, stats);
  return fileSource(path, stats, options);
}
