// The files and folders that --append adds to an archive, as one source.

import { basename, resolve } from 'node:path';
import { ALL_THAT_IS_CODED, type FolderItem, listFolder, readImages, statOf } from '../src/disk/inputs.js';
import { isArchivable, type PackOptions, packableFolder } from '../src/disk/pack.js';
import { planFileRemoval, planFolderRemoval, type Removal } from '../src/disk/removal.js';
import { fileNameOf } from '../src/disk/unpack.js';
import { verifyFolder } from '../src/disk/verify.js';
import { PczError } from '../src/errors.js';
import type { Entry } from '../src/format/entries.js';
import type { Source } from './sources.js';

/** Leaves out the folders that are there already, and refuses any other name that is. */
function newItems(items: FolderItem[], entries: Entry[], output: string): FolderItem[] {
  const isFolder = new Map<string, boolean>();
  for (const entry of entries) {
    for (const { index } of entry.name.matchAll(/\//g)) isFolder.set(entry.name.slice(0, index), true);
    for (const name of [entry.name, fileNameOf(entry)]) isFolder.set(name, entry.format === 'folder');
  }
  return items.filter(({ name, path, stats }) => {
    const taken = isFolder.get(name);
    isFolder.set(name, stats.isDirectory());
    if (taken === undefined || (taken && stats.isDirectory())) return taken === undefined;
    throw new PczError('IO', `cannot add ${path}: ${output} would hold "${name}" twice, so nothing was added`);
  });
}

/** A file goes by its own name, and a folder's contents by their paths in it, as in a new archive. */
export async function openAdditions(
  paths: string[],
  output: string,
  entries: Entry[],
  options: PackOptions,
): Promise<Source> {
  const inputs = await Promise.all(
    paths.map(async (path) => {
      const stats = await statOf(path);
      const all = stats.isDirectory() ? await listFolder(path) : [{ name: basename(path), path, stats }];
      return { path, stats, items: all.filter((item) => resolve(item.path) !== resolve(output)) };
    }),
  );
  const items = newItems(
    inputs.flatMap((input) => input.items),
    entries,
    output,
  );
  const packable = packableFolder(undefined, items, options);
  return {
    usualOutput: output,
    // A new archive must not open a private input to others.
    traits: { mode: inputs.reduce((mode, { stats }) => mode & (stats.mode | 0o600), 0o666) },
    notes: [],
    packable: async () => packable,
    async *images() {
      for await (const { coded } of readImages(paths, { ...options, ...ALL_THAT_IS_CODED }, () => undefined))
        yield coded;
    },
    verify: (written, settings) => verifyFolder(written, items.filter(isArchivable), settings),
    async planRemoval() {
      const removals: Removal[] = [];
      for (const { path, stats, items } of inputs)
        removals.push(
          await (stats.isDirectory() ? planFolderRemoval(path, items, output) : planFileRemoval(path, stats)),
        );
      return async () => {
        for (const remove of removals) await remove();
      };
    },
    close: packable.close,
  };
}
