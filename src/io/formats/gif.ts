// A still GIF. Only its LZW data are made anew; every byte around them is kept.

import { bandsOf, onlyImage } from '../../codec/strips.js';
import { PczError } from '../../errors.js';
import { ByteReader, ByteWriter, concatenate, viewOf } from '../../format/bytes.js';
import { type Look, paletteOrder, paletteRanks } from '../../format/look.js';
import type { ByteSource } from '../../format/source.js';
import { blankImage, bytesOf, type Image } from '../../image.js';
import {
  checkDimensions,
  corrupt,
  type ImageFile,
  NotModelled,
  type ParseOptions,
  type RestoreJob,
  readWhole,
  unlessPixelsOnly,
} from '../image-file.js';
import { remap } from '../samples.js';
import { decodeLzw, encodeLzw } from './gif-lzw.js';

const EXTENSION = 0x21;
const IMAGE = 0x2c;
const GRAPHIC_CONTROL = 0xf9;
const HAS_PALETTE = 0x80;
const INTERLACED = 0x40;
const BLOCK_BYTES = 255;

interface Frame {
  width: number;
  height: number;
  isInterlaced: boolean;
  rootBits: number;
  look: Look;
  data: Uint8Array;
  /** Where its data blocks start and end in the file. */
  start: number;
  end: number;
}

function readBlocks(reader: ByteReader): Uint8Array {
  const blocks: Uint8Array[] = [];
  for (let length = reader.byte(); length > 0; length = reader.byte()) blocks.push(reader.bytes(length));
  return concatenate(blocks);
}

function readPalette(reader: ByteReader, flags: number): Uint8Array | undefined {
  return flags & HAS_PALETTE ? reader.bytes(6 << (flags & 7)) : undefined;
}

function readOnlyFrame(reader: ByteReader, options: ParseOptions): Frame {
  const shared = readPalette(reader, reader.bytes(13)[10]);
  let frame: Frame | undefined;
  let alphas: Uint8Array | undefined;
  for (
    let mark = reader.byte();
    mark === EXTENSION || mark === IMAGE;
    mark = reader.remaining > 0 ? reader.byte() : 0
  ) {
    if (mark === EXTENSION) {
      const [label, [flags, , , transparent]] = [reader.byte(), readBlocks(reader)];
      if (label === GRAPHIC_CONTROL && flags & 1 && transparent >= 0)
        alphas = new Uint8Array(transparent + 1).fill(255, 0, transparent);
      continue;
    }
    if (frame) throw new NotModelled('it is an animated GIF');
    const fields = viewOf(reader.bytes(9));
    const [width, height, flags] = [fields.getUint16(4, true), fields.getUint16(6, true), fields.getUint8(8)];
    checkDimensions('GIF', width, height, options);
    const colours = readPalette(reader, flags) ?? shared;
    const rootBits = reader.inRange('its code size', reader.byte(), 2, 8);
    const start = reader.position;
    const data = readBlocks(reader);
    frame = {
      width,
      height,
      isInterlaced: (flags & INTERLACED) !== 0,
      rootBits,
      look: colours ? { colours, alphas } : {},
      data,
      start,
      end: reader.position,
    };
  }
  return frame ?? reader.fail('it has no image');
}

/** Copies rows between their order on screen and their interlaced order. */
function reorderRows(image: Image, intoScreen: boolean): Image {
  const result = blankImage(image);
  let stored = 0;
  for (const [first, step] of [
    [0, 8],
    [4, 8],
    [2, 4],
    [1, 2],
  ]) {
    for (let shown = first; shown < image.height; shown += step, stored++) {
      const [from, to] = intoScreen ? [stored, shown] : [shown, stored];
      result.data.set(image.data.subarray(from * image.width, (from + 1) * image.width), to * image.width);
    }
  }
  return result;
}

export async function parseGif(source: ByteSource, options: ParseOptions): Promise<ImageFile> {
  const bytes = await readWhole(source);
  let frame: Frame;
  try {
    frame = readOnlyFrame(new ByteReader(bytes, 'it', 'INVALID_IMAGE'), options);
  } catch (error) {
    throw error instanceof PczError && error.code === 'INVALID_IMAGE'
      ? corrupt('GIF', error.message.replace('it is damaged: ', ''))
      : error;
  }
  const { width, height, look, isInterlaced, rootBits } = frame;
  const { indices, unread } = decodeLzw(frame.data, rootBits, width * height);
  // Some encoders pad their last code with a byte.
  const dropped = unlessPixelsOnly(options, unread > 1 ? `${unread} bytes after its last pixel` : undefined);
  const shape = { width, height, channels: 1, bitDepth: 8 as const };
  const stored = { ...shape, data: remap(indices, look.colours && paletteRanks(look)) };
  const image = isInterlaced ? reorderRows(stored, true) : stored;
  const recipe = new ByteWriter()
    .byte(+isInterlaced)
    .byte(rootBits)
    .counted(bytes.subarray(0, frame.start))
    .bytes(bytes.subarray(frame.end));
  return { format: 'gif', look, recipe: recipe.finish(), count: 1, shape, bands: () => bandsOf(image), dropped };
}

export async function restoreGif({ look, recipe, bands, sink }: RestoreJob): Promise<void> {
  const [isInterlaced, rootBits] = [recipe.varint('a flag', 0, 1), recipe.varint('a code size', 2, 8)];
  const image = await onlyImage(bands);
  if (image.channels !== 1 || image.bitDepth !== 8) recipe.fail('it does not fit its image');
  const { data } = isInterlaced ? reorderRows(image, false) : image;
  const codes = encodeLzw(bytesOf(remap(data, look.colours && paletteOrder(look))), rootBits);
  const file = new ByteWriter().bytes(recipe.counted());
  for (let at = 0; at < codes.length; at += BLOCK_BYTES) {
    const block = codes.subarray(at, at + BLOCK_BYTES);
    file.byte(block.length).bytes(block);
  }
  await sink(file.byte(0).bytes(recipe.rest()).finish());
}
