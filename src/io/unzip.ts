// Data sets come gzipped, or as compressed .npz. Named on the command line, they are unzipped first.

import { pipeline } from 'node:stream/promises';
import { constants, createGunzip, gunzipSync, inflateRawSync } from 'node:zlib';
import { inflate } from '#platform';
import { PczError } from '../errors.js';
import { MAX_DEFLATE_RATIO } from '../format/deflated.js';
import { type ByteSource, chunksOf, readExactly, readUpTo, sourceOfBytes } from '../format/source.js';
import { sum } from '../numbers.js';
import { arrayRaster } from './formats/array.js';
import { idxHeader } from './formats/idx.js';
import { npyHeader } from './formats/npy.js';
import { isNpz, largestMember, zipMembers } from './formats/npz.js';
import { corrupt, MAX_HELD_BYTES, NotModelled, type ParseOptions } from './image-file.js';
import { HEAD_BYTES, typeNameOf } from './parse.js';
import { spooled } from './spool.js';

/** How much may follow the array that a header declares before the stream counts as a bomb. */
const SLACK_BYTES = 2 ** 20;
const CENTRAL_DIRECTORY = 0x02014b50;

function inflatesTooFar(): PczError {
  return new PczError('LIMIT_EXCEEDED', 'it inflates to far more than the array that it declares');
}

function peekInside(head: Uint8Array, unzip: typeof gunzipSync, type: string): Uint8Array {
  try {
    return unzip(head, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, HEAD_BYTES);
  } catch {
    throw corrupt(type, 'it does not inflate');
  }
}

async function gunzip(source: ByteSource, head: Uint8Array, options: ParseOptions): Promise<ByteSource> {
  const inside = peekInside(head, gunzipSync, 'gzip file');
  const headerOf = { IDX: idxHeader, NPY: npyHeader }[typeNameOf(inside) ?? ''];
  if (!headerOf) throw new NotModelled('it is gzipped, and not an IDX or NPY array');
  const [[offset, length]] = arrayRaster(headerOf(inside), options).segments;
  if (length > source.size * MAX_DEFLATE_RATIO)
    throw corrupt('gzip file', 'it is too short for the array that it declares');
  return spooled(async (spool) => {
    const inflater = createGunzip({ chunkSize: 2 ** 18 });
    await pipeline(chunksOf(source), inflater, async (chunks: AsyncIterable<Uint8Array>) => {
      for await (const chunk of chunks) {
        await spool.write(chunk);
        if (spool.size > offset + length + SLACK_BYTES) inflater.destroy();
      }
    }).catch((error: Error) => {
      if (spool.size > offset + length + SLACK_BYTES) throw inflatesTooFar();
      throw error instanceof PczError ? error : corrupt('gzip file', error.message);
    });
    if (inflater.bytesWritten < source.size) throw corrupt('gzip file', 'bytes follow its stream');
    if (spool.size < offset + length) throw corrupt('gzip file', 'its array is cut short');
  });
}

/** The same arrays as `numpy.savez` would have written them. */
async function inflateNpz(source: ByteSource, options: ParseOptions): Promise<ByteSource | undefined> {
  const members = await zipMembers(source);
  const last = members.at(-1);
  if (!last || !members.some((member) => member.isDeflated)) return undefined;
  const next = await readUpTo(source, last.offset + last.storedSize, 4);
  const isWhole = next.length === 4 && Buffer.from(next).readUint32LE() === CENTRAL_DIRECTORY;
  const isArrays =
    members.every(({ name }) => /^[ -~]+\.npy$/.test(name)) &&
    new Set(members.map(({ name }) => name)).size === members.length;
  if (!isWhole || !isArrays || sum(members.map(({ size }) => size)) > MAX_HELD_BYTES / 2) return undefined;
  const largest = largestMember(members);
  if (largest?.isDeflated) {
    const inside = peekInside(await readUpTo(source, largest.offset, HEAD_BYTES), inflateRawSync, 'NPZ');
    const [[offset, length]] = arrayRaster(npyHeader(inside), options).segments;
    if (largest.size > offset + length + SLACK_BYTES) throw inflatesTooFar();
  }
  const files: Record<string, Uint8Array> = {};
  for (const { name, isDeflated, offset, storedSize, size } of members) {
    const stored = await readExactly(source, offset, storedSize);
    const bytes = !isDeflated ? stored : size <= storedSize * MAX_DEFLATE_RATIO ? inflate(stored, size) : undefined;
    if (!bytes) throw corrupt('NPZ', `${name} does not inflate`);
    files[name] = bytes;
  }
  const { zipSync } = await import('fflate');
  return sourceOfBytes(zipSync(files, { level: 0, mtime: new Date(1980, 0, 2) }));
}

/** The unzipped file; or why a zipped one is stored as it is; or nothing for any other file. */
export async function unzipArrays(
  source: ByteSource,
  options: ParseOptions,
): Promise<ByteSource | NotModelled | undefined> {
  const head = await readUpTo(source, 0, HEAD_BYTES);
  try {
    if (head[0] === 0x1f && head[1] === 0x8b) return await gunzip(source, head, options);
    return isNpz(head) ? await inflateNpz(source, options) : undefined;
  } catch (error) {
    if (error instanceof NotModelled) return error;
    throw error;
  }
}
