import { type FileHandle, open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { concatenate } from '../format/bytes.js';
import { type ByteSource, sourceOfBytes } from '../format/source.js';
import { claimTemporaryPath, failingTo, releaseTemporaryPath, sourceOfHandle, writeAll } from './files.js';

const MEMORY_BYTES = 2 ** 25;

/** Bytes written once and then read at will: in memory while they are few, else in a temporary file. */
export class Spool {
  size = 0;
  #parts: Uint8Array[] = [];
  #file: { path: string; handle: FileHandle } | undefined;

  readonly write = async (bytes: Uint8Array): Promise<void> => {
    this.#parts.push(bytes);
    this.size += bytes.length;
    if (this.size <= MEMORY_BYTES) return;
    const fail = failingTo('write', `a temporary file in ${tmpdir()}`);
    if (!this.#file) {
      const path = claimTemporaryPath(tmpdir());
      this.#file = { path, handle: await open(path, 'wx+', 0o600).catch(fail) };
    }
    for (const part of this.#parts.splice(0)) await writeAll(this.#file.handle, part).catch(fail);
  };

  readonly close = async (): Promise<void> => {
    const file = this.#file;
    this.#file = undefined;
    this.#parts = [];
    await file?.handle.close();
    if (file) await releaseTemporaryPath(file.path);
  };

  /** Closing the source closes the spool. */
  source(): Required<ByteSource> {
    const source = this.#file
      ? sourceOfHandle(this.#file.handle, this.size, this.#file.path)
      : sourceOfBytes(concatenate(this.#parts.splice(0)));
    return { ...source, close: this.close };
  }
}

/** Runs `fill`, and gives what it wrote as a source that the caller closes. */
export async function spooled(fill: (spool: Spool) => Promise<void>): Promise<Required<ByteSource>> {
  const spool = new Spool();
  try {
    await fill(spool);
    return spool.source();
  } catch (error) {
    await spool.close();
    throw error;
  }
}
