// Compresses a folder.

import type { Stats } from 'node:fs';
import { readlink } from 'node:fs/promises';
import type { Packer } from '../codec/packer.js';
import { addFile, type Packable, type Packed, pixelsIn, record } from '../files/pack.js';
import { overLimitAsReason, type TakeOptions, takeApart } from '../files/take-apart.js';
import { NO_BYTES } from '../format/bytes.js';
import { type ByteSource, CHUNK_BYTES, readExactly, sourceOfBytes } from '../format/source.js';
import { sum } from '../numbers.js';
import { failingTo, openFile, osPath } from './files.js';
import type { FolderItem } from './inputs.js';
import { Spool } from './spool.js';

export type PackOptions = Omit<TakeOptions, 'scratch'>;

export function isArchivable({ stats }: FolderItem): boolean {
  return stats.isFile() || stats.isDirectory() || stats.isSymbolicLink();
}

function traitsOf(stats: Stats): { mode: number; modified: number } {
  return { mode: stats.mode & 0o777, modified: Math.round(stats.mtimeMs) };
}

/** A small file is read at once, since thousands may wait for one block. */
async function openMember(path: string): Promise<ByteSource> {
  const file = await openFile(path);
  if (file.size > CHUNK_BYTES) return file;
  try {
    return sourceOfBytes(await readExactly(file, 0, file.size));
  } finally {
    await file.close();
  }
}

/** Counts the bytes of the files written, and a share of the next one's by its pixels. */
class FolderProgress {
  readonly #waiting = new Set<{ bytes: number; pixels?: number }>();
  #bytes = 0;
  #pixels = 0;
  #pixelsBefore = 0;

  /** Returns what to call once the file is written. */
  add(file: { bytes: number; pixels?: number }): () => void {
    this.#waiting.add(file);
    return () => {
      this.#waiting.delete(file);
      this.#bytes += file.bytes;
      this.#pixelsBefore = this.#pixels;
    };
  }

  bytesAt(pixels: number): number {
    this.#pixels = pixels;
    const [next] = this.#waiting;
    const share = next?.pixels ? next.bytes * Math.min((pixels - this.#pixelsBefore) / next.pixels, 1) : 0;
    return this.#bytes + share;
  }
}

class FolderPacking {
  progress = new FolderProgress();
  /** Each closes a file that has not been written yet. */
  readonly #closers = new Set<() => Promise<void>>();
  readonly #options: PackOptions;

  constructor(options: PackOptions) {
    this.#options = options;
  }

  async #addFile({ name, path, stats }: FolderItem, packer: Packer, result: Packed): Promise<void> {
    const source = await openMember(path);
    const scratch = new Spool();
    const close = async (): Promise<void> => {
      this.#closers.delete(close);
      await source.close?.();
      await scratch.close();
    };
    this.#closers.add(close);
    const taken = await takeApart(source, { ...this.#options, scratch }).catch(overLimitAsReason);
    const finish = this.progress.add({ bytes: source.size, pixels: pixelsIn(taken) });
    await addFile(packer, { name, ...traitsOf(stats) }, { source, taken, scratch }, (outcome) => {
      record(result, source.size, outcome, name);
      finish();
      return close();
    });
  }

  async add(item: FolderItem, packer: Packer, result: Packed): Promise<void> {
    const { name, path, stats } = item;
    if (stats.isFile()) return this.#addFile(item, packer, result);
    if (!isArchivable(item))
      return void result.notes.push({
        name,
        message: 'left out, because it is a device, pipe or socket',
        isWarning: true,
      });
    if (stats.isDirectory())
      return packer.addEntry({ head: { name, ...traitsOf(stats), format: 'folder' }, data: sourceOfBytes(NO_BYTES) });
    result.notes.push({ name, message: 'kept as a link; what it points to is not followed', isWarning: false });
    const target = await readlink(osPath(path), 'buffer').catch(failingTo('read', path));
    return packer.addEntry({ head: { name, ...traitsOf(stats), format: 'link' }, data: sourceOfBytes(target) });
  }

  async close(): Promise<void> {
    for (const close of this.#closers) await close();
  }
}

/** `root` is the folder itself, if there is one. `close` lets go of whatever a failure left open. */
export function packableFolder(
  root: Stats | undefined,
  items: FolderItem[],
  options: PackOptions,
): Packable & { close(): Promise<void> } {
  const packing = new FolderPacking(options);
  const total = sum(items.map(({ stats }) => (stats.isFile() ? stats.size : 0)));
  return {
    content: 'archive',
    progressAt: (pixels) => ({ done: packing.progress.bytesAt(pixels), total }),
    async addTo(packer, result) {
      packing.progress = new FolderProgress();
      if (root)
        await packer.addEntry({ head: { name: '', ...traitsOf(root), format: 'root' }, data: sourceOfBytes(NO_BYTES) });
      for (const item of items) await packing.add(item, packer, result);
    },
    close: () => packing.close(),
  };
}
