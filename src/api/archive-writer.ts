import { createFile } from '#platform';
import { checkBytes } from '../codec/compress.js';
import { nameFault } from '../codec/names.js';
import { type EncodeOptions, type EncodeSettings, encodeSettingsOf } from '../codec/options.js';
import { Packer } from '../codec/packer.js';
import { invalidArgument, PczError } from '../errors.js';
import { concatenate, NO_BYTES } from '../format/bytes.js';
import { type PendingOutput, sourceOfBytes } from '../format/source.js';
import { checkImage, type Image } from '../image.js';

/** A path, which appears only when the archive is whole; a WritableStream; or anything with `write`. */
export type ArchiveTarget = string | WritableStream<Uint8Array> | { write(bytes: Uint8Array): unknown };

export interface CreateArchiveOptions extends EncodeOptions {
  /** Whether to replace a file at the target path. Default false. */
  overwrite?: boolean;
}

export interface EntryOptions {
  /** A relative path with `/` between its parts, unique in the archive. */
  name?: string;
  /** Kept only for something with a name. */
  modified?: Date;
}

export interface ArchiveWriter<Result> {
  /** Resolves to the image's index once there is room for more; its buffer may then be reused. */
  add(image: Image, entry?: string | EntryOptions): Promise<number>;
  /** Adds any file, which `getFile` gives back as it was. Its images are modelled, but take no index. */
  addFile(bytes: Uint8Array, entry: string | EntryOptions): Promise<void>;
  /** Finishes the archive. With no target, resolves to its bytes. */
  close(): Promise<Result>;
  /** Gives up, and removes what was written to a path. */
  abort(): Promise<void>;
}

async function outputOf(target: ArchiveTarget, overwrite: boolean): Promise<PendingOutput> {
  if (typeof target === 'string') return createFile(target, { overwrite });
  if (target instanceof WritableStream) {
    const writer = target.getWriter();
    return { write: (bytes) => writer.write(bytes), finish: () => writer.close(), discard: () => writer.abort() };
  }
  if (typeof target?.write !== 'function')
    throw invalidArgument('a path, a WritableStream or { write }', 'target', target);
  const nothing = async (): Promise<void> => undefined;
  return { write: async (bytes) => void (await target.write(bytes)), finish: nothing, discard: nothing };
}

class Writer implements ArchiveWriter<Uint8Array | undefined> {
  readonly #packer: Packer;
  readonly #output: PendingOutput;
  readonly #settings: EncodeSettings;
  readonly #parts: Uint8Array[] | undefined;
  readonly #names = new Set<string>();
  #count = 0;
  #isClosed = false;
  /** Calls run one after another, and the first failure to write fails all later ones. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(packer: Packer, output: PendingOutput, settings: EncodeSettings, parts: Uint8Array[] | undefined) {
    this.#packer = packer;
    this.#output = output;
    this.#settings = settings;
    this.#parts = parts;
  }

  #next(step: () => Promise<void>): Promise<unknown> {
    if (this.#isClosed) throw new PczError('INVALID_ARGUMENT', 'the archive is closed');
    this.#last = this.#last.then(() =>
      step().catch(async (error) => {
        await this.#discard();
        throw error;
      }),
    );
    return this.#last;
  }

  async #discard(): Promise<void> {
    this.#packer.abandon();
    await this.#output.discard().catch(() => undefined);
  }

  #claim(entry: string | EntryOptions): { name: string; modified?: number } {
    const { name, modified }: EntryOptions = typeof entry === 'string' ? { name: entry } : (entry ?? {});
    if (typeof name !== 'string') throw invalidArgument('a string', 'name', name);
    if (modified !== undefined && !(modified instanceof Date && Math.abs(modified.getTime()) < 2 ** 50)) {
      throw invalidArgument('a valid Date', 'modified', modified);
    }
    const fault = this.#names.has(name) ? 'it is taken' : nameFault(name);
    if (fault) throw new PczError('INVALID_ARGUMENT', `"${name}" cannot name an entry: ${fault}`);
    this.#names.add(name);
    return { name, modified: modified?.getTime() };
  }

  async add(image: Image, entry: string | EntryOptions = {}): Promise<number> {
    const checked = checkImage(image, this.#settings.maxPixels);
    const head = typeof entry === 'string' || entry?.name !== undefined ? this.#claim(entry) : undefined;
    const index = this.#count++;
    const own = head && { head: { ...head, format: 'image' as const }, data: sourceOfBytes(NO_BYTES) };
    await this.#next(() => this.#packer.addImage(checked, own));
    return index;
  }

  async addFile(bytes: Uint8Array, entry: string | EntryOptions): Promise<void> {
    const given = checkBytes('bytes', bytes);
    const head = this.#claim(entry);
    await this.#next(async () => {
      const { addUnindexed } = await import('../files/pack.js');
      await addUnindexed(this.#packer, head, sourceOfBytes(given.slice()), this.#settings);
    });
  }

  async close(): Promise<Uint8Array | undefined> {
    const closing = this.#next(() => this.#packer.close().then(() => this.#output.finish()));
    this.#isClosed = true;
    await closing;
    return this.#parts && concatenate(this.#parts);
  }

  async abort(): Promise<void> {
    this.#isClosed = true;
    await this.#discard();
  }
}

/** Starts an archive in memory. */
export function createArchive(target?: undefined, options?: CreateArchiveOptions): Promise<ArchiveWriter<Uint8Array>>;
/** Starts an archive that is written as it grows. */
export function createArchive(target: ArchiveTarget, options?: CreateArchiveOptions): Promise<ArchiveWriter<undefined>>;
export async function createArchive(
  target?: ArchiveTarget,
  options: CreateArchiveOptions = {},
): Promise<ArchiveWriter<Uint8Array | undefined>> {
  const settings = await encodeSettingsOf(options);
  const parts: Uint8Array[] | undefined = target === undefined ? [] : undefined;
  const output = await outputOf(
    target ?? { write: (bytes: Uint8Array) => parts?.push(bytes) },
    options.overwrite === true,
  );
  return new Writer(new Packer(output.write, 'archive', settings), output, settings, parts);
}
