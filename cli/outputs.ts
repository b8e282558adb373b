// Where a command's output goes: a file that appears whole, a device, or standard output.

import { mkdir, open, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { PczError } from '../src/errors.js';
import { type ByteSink, type ByteSource, chunksOf, fillOutput, type PendingOutput } from '../src/format/source.js';
import { createFile, type FileTraits, failingTo, fileError, openFile, writeAll } from '../src/io/files.js';
import { STANDARD_STREAM } from '../src/io/inputs.js';
import { Spool } from '../src/io/spool.js';
import { type OutputFlags, wrongCall } from './flags.js';

export const EXTENSION = '.pcz';

export interface OutputOptions extends FileTraits {
  force?: boolean;
  sync?: boolean;
  /** Holds back output to a stream until `finish`, so that it can still be discarded. */
  holds?: boolean;
  /** Reads the whole output before it is kept; throwing discards it. */
  check?: (written: ByteSource) => Promise<void>;
}

export function goesToStdout(flags: OutputFlags, input?: string): boolean {
  return (
    flags.stdout === true ||
    flags.output === STANDARD_STREAM ||
    (input === STANDARD_STREAM && flags.output === undefined)
  );
}

export function checkOutputFlags(inputs: string[], flags: OutputFlags & { rm?: boolean }): void {
  if (flags.output === '') throw wrongCall('-o needs a name');
  if (flags.stdout && (flags['out-dir'] !== undefined || (flags.output ?? STANDARD_STREAM) !== STANDARD_STREAM))
    throw wrongCall('-c cannot go with -o or --out-dir');
  if (inputs.length > 1 && (flags.output !== undefined || goesToStdout(flags) || inputs.includes(STANDARD_STREAM))) {
    throw wrongCall('-o, -c and - take one input; for several, use --out-dir, or put them in a folder');
  }
  if (flags.rm && goesToStdout(flags, inputs[0]))
    throw wrongCall('--rm needs a file as output, to be sure that it was written');
}

/** The output's path. `usualPath` gives where it goes when no flag says. */
export async function outputPath(
  flags: OutputFlags,
  input: string | undefined,
  usualPath: () => string,
): Promise<string> {
  if (goesToStdout(flags, input)) return STANDARD_STREAM;
  const folder = flags['out-dir'];
  if (folder === undefined) return flags.output ?? usualPath();
  await mkdir(folder, { recursive: true }).catch(failingTo('make the folder', folder));
  return flags.output === undefined ? join(folder, basename(usualPath())) : resolve(folder, flags.output);
}

/** `a/b/` and `.` have names too. */
export function withoutTrailingSlash(path: string): string {
  return ['.', '..', ''].includes(basename(path)) ? resolve(path) : join(dirname(path), basename(path));
}

const claimed = new Set<string>();

/** Refuses an output that is an input, or that another input of this run has already taken. */
export async function claimOutput(path: string, inputs: string[]): Promise<void> {
  if (path === STANDARD_STREAM) return;
  if (claimed.has(resolve(path))) throw new PczError('IO', `${path} is also the output of another input`);
  claimed.add(resolve(path));
  const existing = await stat(path, { bigint: true }).catch(() => undefined);
  for (const input of existing?.isFile() ? inputs : []) {
    const stats = await stat(input, { bigint: true }).catch(() => undefined);
    if (stats?.ino === existing?.ino && stats?.dev === existing?.dev)
      throw new PczError('IO', `${path} is an input, and cannot be an output too`);
  }
}

export async function isDevice(path: string): Promise<boolean> {
  const stats = await stat(path).catch(() => undefined);
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

function writeToStdout(bytes: Uint8Array): Promise<void> {
  return new Promise((done, fail) =>
    process.stdout.write(bytes, (error) => (error ? fail(fileError('write', 'standard output', error)) : done())),
  );
}

async function openStream(path: string): Promise<PendingOutput> {
  const handle = path === STANDARD_STREAM ? undefined : await open(path, 'w').catch(failingTo('write', path));
  const close = async (): Promise<void> => handle?.close();
  return {
    write: handle ? (bytes) => writeAll(handle, bytes).catch(failingTo('write', path)) : writeToStdout,
    finish: close,
    discard: close,
  };
}

function heldStream(path: string, check: OutputOptions['check']): PendingOutput {
  const spool = new Spool();
  const finish = async (): Promise<void> => {
    const source = spool.source();
    await check?.(source);
    const stream = await openStream(path);
    for await (const chunk of chunksOf(source)) await stream.write(chunk);
    await stream.finish();
  };
  return { write: spool.write, finish: () => finish().finally(spool.close), discard: spool.close };
}

export async function openOutput(path: string, options: OutputOptions): Promise<PendingOutput> {
  const { check, force = false } = options;
  if (path === STANDARD_STREAM && process.stdout.isTTY && !force) {
    throw new PczError('IO', 'binary data are not written to a terminal; redirect the output, or use -f');
  }
  if (path === STANDARD_STREAM || (await isDevice(path)))
    return options.holds ? heldStream(path, check) : openStream(path);
  const checkFile = async (temporary: string): Promise<void> => {
    const written = await openFile(temporary);
    await check?.(written).finally(written.close);
  };
  return createFile(path, { ...options, overwrite: force, check: check && checkFile });
}

/** Returns the number of bytes written. If `write` fails, a file is not kept. */
export async function writeOutput(
  path: string,
  options: OutputOptions,
  write: (sink: ByteSink) => Promise<void>,
): Promise<number> {
  return fillOutput(await openOutput(path, options), write);
}
