// The body of an `entries` block. Numbers, names and data each lie together, to deflate well.

import { range } from '../numbers.js';
import type { Block } from './blocks.js';
import { ByteReader, ByteWriter } from './bytes.js';
import { readDeflated, writeDeflated } from './deflated.js';
import { newerVersion } from './model-file.js';

/** How an entry is turned back into a file. `image` is a named image that never was one. */
export const ENTRY_FORMATS = [
  'stored',
  'folder',
  'link',
  'image',
  'raster',
  'png',
  'text-pnm',
  'webp',
  'tiff',
  'gif',
] as const;
export type EntryFormat = (typeof ENTRY_FORMATS)[number];

/** A stretch of the bytes that the file's `bytes` blocks hold between them. */
export interface StoredRange {
  offset: number;
  length: number;
}

export interface EntryHead {
  /** A relative path with `/` between its parts. Empty in a file that holds one file. */
  name: string;
  format: EntryFormat;
  /** Permission bits. */
  mode?: number;
  /** In milliseconds since 1970. */
  modified?: number;
  imageCount: number;
}

export interface Entry extends EntryHead {
  firstImage: number;
  /** A stored file's content, a link's target, or what a format needs besides its images. */
  data: Uint8Array | StoredRange;
}

export const MAX_BLOCK_ENTRIES = 2 ** 16;
export const MAX_INFLATED_BLOCK = 2 ** 24;

const HAS_MODE = 1;
const HAS_TIME = 2;
const HAS_RANGE = 4;
const FLAG_VALUES = 8;

export function writeEntries(first: number, entries: Entry[]): Block {
  const writer = new ByteWriter().varint(entries.length);
  let nextImage = 0;
  let time = 0;
  for (const { format, mode, modified, firstImage, imageCount, data } of entries) {
    const flags =
      (mode === undefined ? 0 : HAS_MODE) |
      (modified === undefined ? 0 : HAS_TIME) |
      ('offset' in data ? HAS_RANGE : 0);
    writer
      .varint(ENTRY_FORMATS.indexOf(format) * FLAG_VALUES + flags)
      .varint(firstImage - nextImage)
      .varint(imageCount);
    nextImage = firstImage + imageCount;
    if (mode !== undefined) writer.varint(mode);
    if (modified !== undefined) writer.signed(modified - time);
    time = modified ?? time;
    if ('offset' in data) writer.varint(data.offset).varint(data.length);
  }
  writer.text(entries.map((entry) => entry.name).join('\0'));
  for (const { data } of entries) if (!('offset' in data)) writer.counted(data);
  const body = new ByteWriter();
  writeDeflated(body, writer.finish());
  return { type: 'entries', first, body: body.finish() };
}

export function readEntries(block: Block): Entry[] {
  const subject = 'the list of entries';
  const reader = new ByteReader(readDeflated(new ByteReader(block.body, subject), MAX_INFLATED_BLOCK), subject);
  let nextImage = 0;
  let time = 0;
  const heads = range(reader.varint('their number', 1, MAX_BLOCK_ENTRIES)).map(() => {
    const code = reader.varint('a format', 0, 2 ** 16);
    const format = ENTRY_FORMATS[Math.floor(code / FLAG_VALUES)];
    if (!format) throw newerVersion(`entry format ${Math.floor(code / FLAG_VALUES)}`);
    const firstImage = nextImage + reader.varint('an image number');
    const imageCount = reader.varint('a count of images');
    nextImage = firstImage + imageCount;
    const mode = code & HAS_MODE ? reader.varint('a mode', 0, 0o777) : undefined;
    if (code & HAS_TIME) time = reader.inRange('a time', time + reader.signed('a time'), -8e15, 8e15);
    const stored =
      code & HAS_RANGE ? { offset: reader.varint('an offset'), length: reader.varint('a length') } : undefined;
    return { format, firstImage, imageCount, mode, modified: code & HAS_TIME ? time : undefined, stored };
  });
  const names = reader.text().split('\0', heads.length + 1);
  if (names.length !== heads.length) reader.fail('it has the wrong number of names');
  const entries = heads.map(({ stored, ...head }, index) => ({
    ...head,
    name: names[index],
    data: stored ?? reader.counted(),
  }));
  reader.end();
  return entries;
}

export function writeStoredBytes(offset: number, bytes: Uint8Array): Block {
  const body = new ByteWriter();
  writeDeflated(body, bytes);
  return { type: 'bytes', first: offset, body: body.finish() };
}

export function readStoredBytes(block: Block): Uint8Array {
  return readDeflated(new ByteReader(block.body, 'a block of stored bytes'), MAX_INFLATED_BLOCK);
}
