// Data sets come gzipped. One that is named on the command line is unzipped first.

import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { PczError } from '../errors.js';
import { isWide } from '../files/formats/packing.js';
import { NotModelled } from '../files/not-modelled.js';
import { arrayEnd, checkInflatedArray } from '../files/readers/array.js';
import { gzipStart, isGzip } from '../files/readers/gzip.js';
import { idxHeader, isIdx } from '../files/readers/idx.js';
import { isNpy, npyHeader } from '../files/readers/npy.js';
import { HEAD_BYTES, type ReadOptions } from '../files/reading.js';
import { peekInflated } from '../files/undo/deflate.js';
import { type ByteSource, chunksOf, readUpTo } from '../format/source.js';
import { type Spool, spooled } from './spool.js';

async function gunzipArray(source: ByteSource, options: ReadOptions): Promise<Spool | undefined> {
  const head = await peekInflated('gzip file', source, await gzipStart(source));
  if (!isIdx(head) && !isNpy(head)) return undefined;
  const header = (isIdx(head) ? idxHeader : npyHeader)(head);
  // Only the arrays that came back unzipped in the first release still do.
  if (isWide(header)) return undefined;
  const end = arrayEnd(header, options);
  return spooled(async (spool) => {
    const inflater = createGunzip({ chunkSize: 2 ** 18 });
    await pipeline(chunksOf(source), inflater, async (chunks: AsyncIterable<Uint8Array>) => {
      for await (const chunk of chunks) {
        await spool.write(chunk);
        checkInflatedArray(header, spool.size, options);
      }
    }).catch((error: Error) => {
      checkInflatedArray(header, spool.size, options);
      throw error instanceof PczError ? error : new NotModelled(error.message);
    });
    if (inflater.bytesWritten < source.size || spool.size < end) throw new NotModelled('it is not one whole array');
  });
}

/** The unzipped file, if this is a gzipped IDX or NPY and nothing more. */
export async function unzipArray(source: ByteSource, options: ReadOptions): Promise<Spool | undefined> {
  if (!isGzip(await readUpTo(source, 0, HEAD_BYTES))) return undefined;
  return gunzipArray(source, options).catch((error) => {
    if (error instanceof NotModelled) return undefined;
    throw error;
  });
}
