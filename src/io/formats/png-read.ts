import { constants } from 'node:buffer';
import { inflateSync } from 'node:zlib';
import { type Band, bandsOf, stripRows } from '../../codec/strips.js';
import { messageOf } from '../../errors.js';
import { ByteWriter, concatenate, fromLatin1, NO_BYTES, startsWith } from '../../format/bytes.js';
import { MAX_DEFLATE_RATIO } from '../../format/deflated.js';
import { type Look, paletteRanks } from '../../format/look.js';
import type { ByteSource } from '../../format/source.js';
import { blankImage, type Samples, shapeOf } from '../../image.js';
import { sum } from '../../numbers.js';
import { checkDimensions, corrupt, type ImageFile, NotModelled, type ParseOptions, readWhole } from '../image-file.js';
import { remap, unpackRows } from '../samples.js';
import { type Chunk, PALETTE_TYPE, PNG_SIGNATURE, type PngHeader, readChunks, readPngHeader } from './png-chunks.js';
import { applyFilter, copyPass, PAETH, passesOf, passRowBytes } from './png-rows.js';

/** The chunks whose data the look holds, so that the recipe need not hold them again. */
export const LOOK_CHUNKS: Record<string, 'colours' | 'alphas'> = { PLTE: 'colours', tRNS: 'alphas' };

function inflateRows(header: PngHeader, deflated: Uint8Array): Uint8Array {
  const passes = passesOf(header);
  const size = sum(passes.map((pass) => pass.height * (1 + passRowBytes(header, pass.width))));
  if (size > deflated.length * MAX_DEFLATE_RATIO) throw corrupt('PNG', 'it has too little image data for its size');
  if (size >= constants.MAX_LENGTH) throw new NotModelled('it is too large to hold in memory');
  let result: { buffer: Uint8Array; engine: { bytesWritten: number } };
  try {
    result = inflateSync(deflated, {
      maxOutputLength: size,
      chunkSize: Math.max(size + 1, 64),
      info: true,
    }) as unknown as typeof result;
  } catch (error) {
    throw corrupt(
      'PNG',
      error instanceof RangeError
        ? 'it has more image data than its size needs'
        : `its image data do not inflate (${messageOf(error)})`,
    );
  }
  const rows = new Uint8Array(result.buffer.buffer, result.buffer.byteOffset, result.buffer.length);
  if (rows.length < size) throw corrupt('PNG', 'it has too little image data for its size');
  if (result.engine.bytesWritten < deflated.length) throw corrupt('PNG', 'bytes follow its deflate stream');
  let at = 0;
  for (const pass of passes) {
    for (let row = 0; row < pass.height; row++, at += 1 + passRowBytes(header, pass.width)) {
      if (rows[at] > PAETH) throw corrupt('PNG', `a row has filter ${rows[at]}`);
    }
  }
  return rows;
}

function* pngBands(header: PngHeader, filtered: Uint8Array, look: Look): Generator<Band> {
  const ranks = look.colours && paletteRanks(look);
  const step = passRowBytes(header, 1);
  let at = 0;
  let above: Uint8Array | undefined;
  const readRows = (width: number, height: number): Samples => {
    const length = passRowBytes(header, width);
    const bytes = new Uint8Array(height * length);
    for (let start = 0; start < bytes.length; start += length, at += length + 1) {
      const row = bytes.subarray(start, start + length);
      applyFilter(
        filtered[at],
        1,
        row,
        filtered.subarray(at + 1, at + 1 + length),
        row,
        above ?? new Uint8Array(length),
        step,
      );
      above = row;
    }
    return remap(unpackRows(bytes, width * header.channels, { bits: header.bits, isBigEndian: true }), ranks);
  };
  if (!header.isInterlaced) {
    for (const [top, height] of stripRows(header)) {
      yield { ...shapeOf(header), height, data: readRows(header.width, height), top, imageHeight: header.height };
    }
    return;
  }
  const image = blankImage(header);
  for (const pass of passesOf(header)) {
    above = undefined;
    copyPass(image, readRows(pass.width, pass.height), pass, true);
  }
  yield* bandsOf(image);
}

function lookOf(header: PngHeader, chunks: Chunk[]): Look {
  const look: Look = { greyBits: header.bits < 8 && header.colourType !== PALETTE_TYPE ? header.bits : undefined };
  for (const [type, field] of Object.entries(LOOK_CHUNKS)) {
    const [chunk, another] = chunks.filter((each) => each.type === type);
    if (another || chunk?.data.length > 768) throw corrupt('PNG', `its ${type} chunk is repeated or too long`);
    // In a true-colour image a palette is only a suggestion.
    if (chunk && (field === 'alphas' || header.colourType === PALETTE_TYPE)) look[field] = chunk.data;
  }
  if (header.colourType === PALETTE_TYPE && !look.colours) throw corrupt('PNG', 'it has no palette');
  return look;
}

export async function parsePng(source: ByteSource, options: ParseOptions): Promise<ImageFile> {
  const bytes = await readWhole(source);
  if (!startsWith(bytes, PNG_SIGNATURE)) throw corrupt('PNG', 'its signature is damaged');
  const { chunks, tail } = readChunks(bytes, ({ width, height }) => checkDimensions('PNG', width, height, options));
  const header = readPngHeader(chunks[0]);
  if (chunks.some(({ type }) => type === 'acTL')) throw new NotModelled('it is an animated PNG');
  const first = chunks.findIndex(({ type }) => type === 'IDAT');
  const data = chunks.filter(({ type }) => type === 'IDAT');
  if (first < 0) throw corrupt('PNG', 'it has no image data');
  if (chunks[first + data.length - 1] !== data.at(-1)) throw corrupt('PNG', 'other chunks lie among its image data');
  const look = lookOf(header, chunks);
  const filtered = inflateRows(header, data.length === 1 ? data[0].data : concatenate(data.map((chunk) => chunk.data)));

  const recipe = new ByteWriter();
  for (const { type, data: own } of chunks.toSpliced(first + 1, data.length - 1)) {
    recipe.bytes(fromLatin1(type)).counted(type === 'IDAT' || look[LOOK_CHUNKS[type]] ? NO_BYTES : own);
  }
  const shape = shapeOf(header);
  return {
    format: 'png',
    look,
    recipe: recipe.bytes(tail).finish(),
    count: 1,
    shape,
    bands: () => pngBands(header, filtered, look),
  };
}
