import { crc32 } from '#platform';
import { ByteWriter, startsWith, toLatin1, viewOf } from '../../format/bytes.js';
import type { Look } from '../../format/look.js';
import { gather, type Segment } from '../../format/segments.js';
import { type ByteSource, chunksOf, readExactly, readUpTo } from '../../format/source.js';
import { shapeOf } from '../../image.js';
import { sum } from '../../numbers.js';
import { rowBytes } from '../formats/packing.js';
import { LOOK_CHUNKS, PALETTE_TYPE, PNG_SIGNATURE, type PngHeader, readPngHeader } from '../formats/png-chunks.js';
import { corrupt, unsupported } from '../not-modelled.js';
import { layerOf, type Part } from '../part.js';
import { checkDimensions, type Reading, type ReadOptions } from '../reading.js';
import { passesOf } from '../steps/interlace.js';
import { MAX_UNSTATED_BYTES, TYPE_BYTES } from '../steps/png-chunks.js';
import { zlib } from '../undo/deflate.js';
import { undoInterlacing } from '../undo/layout.js';
import { expand } from '../undo/pieces.js';
import { undoFilters } from '../undo/png-filters.js';
import { samplesIn } from '../undo/samples.js';

const MAX_CHUNKS = 2 ** 20;
const MAX_PALETTE_BYTES = 768;
/** A length and a type. */
const CHUNK_HEAD_BYTES = 8;
const CHECKSUM_BYTES = 4;

/** A chunk, and where its data lie. */
export interface ChunkPlace {
  type: string;
  offset: number;
  length: number;
}

export interface PngOutline {
  header: PngHeader;
  /** Up to IEND. */
  chunks: ChunkPlace[];
  /** Where any further bytes start. */
  end: number;
}

async function chunkAt(source: ByteSource, at: number): Promise<ChunkPlace> {
  const head = await readUpTo(source, at, CHUNK_HEAD_BYTES);
  const offset = at + CHUNK_HEAD_BYTES;
  const length = head.length === CHUNK_HEAD_BYTES ? viewOf(head).getUint32(0) : 0;
  if (offset + length + CHECKSUM_BYTES > source.size) throw corrupt('PNG', 'it ends before IEND');
  const type = toLatin1(head.subarray(-TYPE_BYTES));
  let checksum = 0;
  for await (const bytes of chunksOf(source, offset - TYPE_BYTES, offset + length)) checksum = crc32(bytes, checksum);
  if (checksum !== viewOf(await readExactly(source, offset + length, CHECKSUM_BYTES)).getUint32(0))
    throw corrupt('PNG', `the checksum of its ${type} chunk is wrong`);
  return { type, offset, length };
}

export async function outlinePng(source: ByteSource, options: ReadOptions): Promise<PngOutline> {
  if (!startsWith(await readUpTo(source, 0, PNG_SIGNATURE.length), PNG_SIGNATURE))
    throw corrupt('PNG', 'its signature is damaged');
  let chunk = await chunkAt(source, PNG_SIGNATURE.length);
  if (chunk.type === 'CgBI') throw unsupported("Apple's variant of PNG");
  const data = await readExactly(source, chunk.offset, Math.min(chunk.length, MAX_PALETTE_BYTES));
  const header = readPngHeader({ type: chunk.type, data });
  checkDimensions('PNG', header.width, header.height, options);
  const chunks = [chunk];
  const endOf = ({ offset, length }: ChunkPlace): number => offset + length + CHECKSUM_BYTES;
  while (chunk.type !== 'IEND') {
    chunk = await chunkAt(source, endOf(chunk));
    if (chunks.push(chunk) > MAX_CHUNKS) throw unsupported('a PNG of over a million chunks');
  }
  return { header, chunks, end: endOf(chunk) };
}

async function lookOf(source: ByteSource, { header, chunks }: PngOutline): Promise<Look> {
  const look: Look = { greyBits: header.bits < 8 && header.colourType !== PALETTE_TYPE ? header.bits : undefined };
  for (const [type, field] of Object.entries(LOOK_CHUNKS)) {
    const [chunk, another] = chunks.filter((each) => each.type === type);
    if (another || chunk?.length > MAX_PALETTE_BYTES) throw corrupt('PNG', `its ${type} chunk is repeated or too long`);
    // In a true-colour image a palette is only a suggestion.
    if (chunk && (field === 'alphas' || header.colourType === PALETTE_TYPE))
      look[field] = new Uint8Array(await readExactly(source, chunk.offset, chunk.length));
  }
  if (header.colourType === PALETTE_TYPE && !look.colours) throw corrupt('PNG', 'it has no palette');
  return look;
}

/** One zlib stream of filtered rows. */
async function imageData(stream: ByteSource, header: PngHeader, look: Look, reading: Reading): Promise<Part> {
  const { width, height, channels, bits, isInterlaced } = header;
  const interlacing = { scheme: 'adam7' as const, width, height, pixelBits: channels * bits };
  const groups = isInterlaced ? passesOf(interlacing) : [{ rowBytes: rowBytes(width * channels, bits), rows: height }];
  const bytes = sum(groups.map((group) => group.rows * (1 + group.rowBytes)));
  const error = (): Error => corrupt('PNG', 'it has more image data than its size needs');
  const filtered = await expand(layerOf(stream), [[0, stream.size]], zlib('PNG'), reading, { bytes, error });
  if (filtered.source.size < bytes) throw corrupt('PNG', 'it has too little image data for its size');
  const rows = await undoFilters(filtered, groups, rowBytes(channels, bits), reading);
  const image = isInterlaced ? await undoInterlacing(rows, interlacing, reading) : rows;
  return samplesIn(image, { shape: shapeOf(header), bits, isBigEndian: true, look });
}

/** The whole file, given the part that makes the IDAT chunks' data. */
function framed(source: ByteSource, { chunks, end }: PngOutline, stream: Part): Part {
  const settings = new ByteWriter();
  const kept: Segment[] = [];
  const last = chunks.findLast(({ type, length }) => type === 'IDAT' && length > 0);
  for (const chunk of chunks) {
    const { type, offset, length } = chunk;
    const isData = type === 'IDAT' && length > 0;
    kept.push([offset - TYPE_BYTES, TYPE_BYTES + (isData ? 0 : length)]);
    if (!isData) settings.varint(length).varint(0);
    else settings.bytes([0, 1]).varint(chunk === last && length <= MAX_UNSTATED_BYTES ? 0 : length);
  }
  const data = gather(source, [...kept, [end, source.size - end]]);
  return { step: 'png-chunks', settings: settings.finish(), data, children: [stream] };
}

export async function readPng(source: ByteSource, reading: Reading): Promise<Part> {
  const outline = await outlinePng(source, reading);
  const { header, chunks } = outline;
  if (chunks.some(({ type }) => type === 'acTL')) throw unsupported('an animated PNG');
  const data = chunks.filter(({ type }) => type === 'IDAT');
  if (data.length === 0) throw corrupt('PNG', 'it has no image data');
  if (chunks[chunks.indexOf(data[0]) + data.length - 1] !== data.at(-1))
    throw corrupt('PNG', 'other chunks lie among its image data');
  const stream = gather(
    source,
    data.map(({ offset, length }) => [offset, length]),
  );
  return framed(source, outline, await imageData(stream, header, await lookOf(source, outline), reading));
}
