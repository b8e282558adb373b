import { pipeline } from 'node:stream/promises';
import { constants, createDeflate, deflateRawSync } from 'node:zlib';
import { type Bands, imageShapeOf, onlyImage } from '../../codec/strips.js';
import { PczError } from '../../errors.js';
import { concatenate, fromLatin1, NO_BYTES, toLatin1 } from '../../format/bytes.js';
import { paletteOrder } from '../../format/look.js';
import type { ByteSink } from '../../format/source.js';
import { blankImage, type Samples, type Shape, sameShape } from '../../image.js';
import { indexOfSmallest } from '../../numbers.js';
import type { RestoreJob } from '../image-file.js';
import { packRows, remap } from '../samples.js';
import {
  type Chunk,
  PNG_SIGNATURE,
  type PngHeader,
  plainHeaderChunk,
  readPngHeader,
  writeChunk,
} from './png-chunks.js';
import { LOOK_CHUNKS } from './png-read.js';
import { applyFilter, copyPass, NO_FILTER, PAETH, passesOf, passRowBytes, UP } from './png-rows.js';

const TRIAL_BYTES = 2 ** 14;
const IDAT_BYTES = 2 ** 20;

/** Unfiltered rows. `restarts` is set where the row above is to be taken as zeros. */
interface Rows {
  bytes: Uint8Array;
  length: number;
  restarts: boolean;
}

interface Method {
  filter: number;
  strategy: number;
  /** Run-length coding is several times faster than a search, so it wins close calls. */
  handicap: number;
}

const METHODS: Method[] = [
  { filter: PAETH, strategy: constants.Z_RLE, handicap: 0.9 },
  { filter: UP, strategy: constants.Z_DEFAULT_STRATEGY, handicap: 1 },
  { filter: NO_FILTER, strategy: constants.Z_DEFAULT_STRATEGY, handicap: 1 },
];

function filterRows(
  { bytes, length }: Rows,
  filter: number,
  firstAbove: Uint8Array | undefined,
  step: number,
): Uint8Array {
  const filtered = new Uint8Array(bytes.length + bytes.length / length);
  let above = firstAbove ?? new Uint8Array(length);
  for (let start = 0, at = 0; start < bytes.length; start += length, at += length + 1) {
    const row = bytes.subarray(start, start + length);
    filtered[at] = filter;
    applyFilter(filter, -1, filtered.subarray(at + 1, at + 1 + length), row, row, above, step);
    above = row;
  }
  return filtered;
}

function chooseMethod(rows: Rows, step: number): Method {
  const count = Math.max(4, Math.floor(TRIAL_BYTES / rows.length));
  const start = Math.max(0, Math.floor((rows.bytes.length / rows.length - count) / 2)) * rows.length;
  const sample = { ...rows, bytes: rows.bytes.subarray(start, start + count * rows.length) };
  const above = start > 0 ? rows.bytes.subarray(start - rows.length, start) : undefined;
  const size = ({ filter, strategy, handicap }: Method): number =>
    handicap * deflateRawSync(filterRows(sample, filter, above, step), { strategy }).length;
  return METHODS[indexOfSmallest(METHODS.map(size))];
}

async function* rowsOfBands(header: PngHeader, bands: Bands, order: Uint8Array | undefined): AsyncGenerator<Rows> {
  const pack = (shape: Shape, samples: Samples, width: number, restarts: boolean): Rows => {
    if (!sameShape(shape, header)) throw new PczError('CORRUPT', "a PNG's header does not fit its image");
    const bytes = packRows(remap(samples, order), width * header.channels, { bits: header.bits, isBigEndian: true });
    return { bytes, length: passRowBytes(header, width), restarts };
  };
  if (!header.isInterlaced) {
    for await (const band of bands) yield pack(imageShapeOf(band), band.data, header.width, band.top === 0);
    return;
  }
  const image = await onlyImage(bands);
  if (!sameShape(image, header)) throw new PczError('CORRUPT', "a PNG's header does not fit its image");
  for (const pass of passesOf(header)) {
    const { data } = blankImage({ ...image, width: pass.width, height: pass.height });
    copyPass(image, data, pass, false);
    yield pack(image, data, pass.width, true);
  }
}

/** Deflates on libuv's threads, so that it overlaps with decoding the next strip. */
async function writeImageData(header: PngHeader, allRows: AsyncGenerator<Rows>, sink: ByteSink): Promise<void> {
  const step = passRowBytes(header, 1);
  const { value: first } = await allRows.next();
  if (!first) throw new PczError('CORRUPT', 'a PNG has no image');
  const { filter, strategy } = chooseMethod(first, step);
  async function* filtered(): AsyncGenerator<Uint8Array> {
    let above: Uint8Array | undefined;
    for (let rows: Rows | undefined = first; rows; rows = (await allRows.next()).value) {
      yield filterRows(rows, filter, rows.restarts ? undefined : above, step);
      above = rows.bytes.subarray(-rows.length);
    }
  }
  const chunkSize = Math.min(IDAT_BYTES, first.bytes.length + 1024);
  await pipeline(
    filtered,
    createDeflate({ strategy, chunkSize, memLevel: 9 }),
    async (pieces: AsyncIterable<Uint8Array>) => {
      let held: Uint8Array[] = [];
      let heldBytes = 0;
      for await (const piece of pieces) {
        if (heldBytes >= IDAT_BYTES) {
          await sink(writeChunk({ type: 'IDAT', data: concatenate(held) }));
          held = [];
          heldBytes = 0;
        }
        held.push(piece);
        heldBytes += piece.length;
      }
      await sink(writeChunk({ type: 'IDAT', data: concatenate(held) }));
    },
  );
}

/** `chunks` has one empty IDAT where the image data go. */
async function writeChunks(
  chunks: Chunk[],
  bands: Bands,
  order: Uint8Array | undefined,
  sink: ByteSink,
): Promise<void> {
  const header = readPngHeader(chunks[0]);
  const data = chunks.findIndex(({ type }) => type === 'IDAT');
  await sink(concatenate([PNG_SIGNATURE, ...chunks.slice(0, data).map(writeChunk)]));
  await writeImageData(header, rowsOfBands(header, bands, order), sink);
  await sink(concatenate(chunks.slice(data + 1).map(writeChunk)));
}

export function writePng(shape: Shape, bands: Bands, sink: ByteSink, comment?: string): Promise<void> {
  const text = comment ? [{ type: 'tEXt', data: fromLatin1(`Comment\0${comment}`) }] : [];
  const chunks = [plainHeaderChunk(shape), ...text, { type: 'IDAT', data: NO_BYTES }, { type: 'IEND', data: NO_BYTES }];
  return writeChunks(chunks, bands, undefined, sink);
}

export async function restorePng({ look, recipe, bands, count, sink }: RestoreJob): Promise<void> {
  const chunks: Chunk[] = [];
  while (chunks.at(-1)?.type !== 'IEND') {
    const type = toLatin1(recipe.bytes(4));
    const data = recipe.counted();
    chunks.push({ type, data: look[LOOK_CHUNKS[type]] ?? data });
  }
  if (count !== 1 || !chunks.some(({ type }) => type === 'IDAT')) recipe.fail('it has no place for its image');
  await writeChunks(chunks, bands, look.colours && paletteOrder(look), sink);
  if (recipe.remaining > 0) await sink(recipe.rest());
}
