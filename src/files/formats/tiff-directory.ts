// TIFF's directories of tagged fields. Values stay as the bytes that the file has.

import { ByteWriter, viewOf } from '../../format/bytes.js';
import type { Segment } from '../../format/segments.js';
import { type ByteSource, readExactly } from '../../format/source.js';
import { range } from '../../numbers.js';
import { corrupt, unsupported } from '../not-modelled.js';

export const TAG = {
  width: 256,
  height: 257,
  bits: 258,
  compression: 259,
  photometric: 262,
  fillOrder: 266,
  stripOffsets: 273,
  channels: 277,
  rowsPerStrip: 278,
  stripBytes: 279,
  planar: 284,
  fax3Options: 292,
  fax4Options: 293,
  predictor: 317,
  colourMap: 320,
  tileWidth: 322,
  tileHeight: 323,
  tileOffsets: 324,
  tileBytes: 325,
  extraSamples: 338,
  sampleFormat: 339,
  depth: 32997,
} as const;

export const [WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE] = [0, 1, 2, 3];
export const [PREMULTIPLIED_ALPHA, STRAIGHT_ALPHA] = [1, 2];
export const SIGNED_SAMPLES = 2;
export const HORIZONTAL_DIFFERENCES = 2;
export const COMPRESSION = { none: 1, lzw: 5, deflate: 8, oldDeflate: 32946, packBits: 32773 } as const;

export const SHORT = 3;
export const LONG = 4;
/** The size of a value, by its type. */
const TYPE_BYTES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4];
/** Tags that point at a directory of their own: EXIF, GPS and interoperability. */
const POINTER_TAGS = [34665, 34853, 40965];
const ENTRY_BYTES = 12;
const MAX_VALUE_BYTES = 2 ** 26;

export interface Field {
  type: number;
  bytes: Uint8Array;
  directory?: Directory;
}

export type Directory = Map<number, Field>;

export interface Tiff {
  isLittleEndian: boolean;
  directory: Directory;
}

export interface ReadTiff extends Tiff {
  hasMorePages: boolean;
  /** The parts of the file that the header and the directories take up. */
  used: Segment[];
  /** Tags of a type that is not known, whose values could not be read. */
  unreadTags: number[];
}

export async function readTiff(source: ByteSource): Promise<ReadTiff> {
  const used: Segment[] = [];
  let room = MAX_VALUE_BYTES;
  const read = async (offset: number, length: number): Promise<Uint8Array> => {
    room -= length;
    if (offset + length > source.size) throw corrupt('TIFF', 'a field lies past its end');
    if (room < 0) throw unsupported('a TIFF with such large fields');
    used.push([offset, length]);
    return readExactly(source, offset, length);
  };
  const header = await read(0, 8);
  const isLittleEndian = header[0] === 0x49;
  const unreadTags: number[] = [];
  const readDirectory = async (offset: number, depth: number): Promise<[Directory, next: number]> => {
    const count = viewOf(await read(offset, 2)).getUint16(0, isLittleEndian);
    const entries = await read(offset + 2, count * ENTRY_BYTES + 4);
    const view = viewOf(entries);
    const directory: Directory = new Map();
    for (let at = 0; at < count * ENTRY_BYTES; at += ENTRY_BYTES) {
      const [tag, type] = [view.getUint16(at, isLittleEndian), view.getUint16(at + 2, isLittleEndian)];
      const [size, pointer] = [
        TYPE_BYTES[type] * view.getUint32(at + 4, isLittleEndian),
        view.getUint32(at + 8, isLittleEndian),
      ];
      if (!TYPE_BYTES[type] || directory.has(tag)) unreadTags.push(tag);
      else if (POINTER_TAGS.includes(tag) && size === 4 && depth < 2) {
        directory.set(tag, { type, bytes: new Uint8Array(4), directory: (await readDirectory(pointer, depth + 1))[0] });
      } else
        directory.set(tag, {
          type,
          bytes: size > 4 ? await read(pointer, size) : entries.subarray(at + 8, at + 8 + size),
        });
    }
    return [directory, view.getUint32(count * ENTRY_BYTES, isLittleEndian)];
  };
  const [directory, next] = await readDirectory(viewOf(header).getUint32(4, isLittleEndian), 0);
  return { isLittleEndian, directory, hasMorePages: next !== 0, used, unreadTags };
}

/** A field's whole numbers; none if it is missing or of another type. */
export function numbersOf({ directory, isLittleEndian }: Tiff, tag: number): number[] {
  const { type, bytes } = directory.get(tag) ?? {};
  if (!bytes || (type !== SHORT && type !== LONG)) return [];
  const view = viewOf(bytes);
  return range(bytes.length / TYPE_BYTES[type]).map((index) =>
    type === SHORT ? view.getUint16(2 * index, isLittleEndian) : view.getUint32(4 * index, isLittleEndian),
  );
}

export function firstOf(tiff: Tiff, tag: number, fallback: number): number {
  return numbersOf(tiff, tag)[0] ?? fallback;
}

function encodeNumbers(type: number, values: number[], isLittleEndian: boolean): Uint8Array {
  const bytes = new Uint8Array(values.length * TYPE_BYTES[type]);
  const view = viewOf(bytes);
  for (const [index, value] of values.entries()) {
    if (type === SHORT) view.setUint16(2 * index, value, isLittleEndian);
    else view.setUint32(4 * index, value, isLittleEndian);
  }
  return bytes;
}

export function setNumbers(tiff: Tiff, tag: number, type: number, values: number[]): void {
  tiff.directory.set(tag, { type, bytes: encodeNumbers(type, values, tiff.isLittleEndian) });
}

/** Writes a file whose image data are `pieces`; their offsets go in the field `offsetsTag`. */
export function writeTiff(tiff: Tiff, pieces: Uint8Array[], offsetsTag: number): Uint8Array {
  const { isLittleEndian } = tiff;
  const file = new ByteWriter().bytes(isLittleEndian ? [0x49, 0x49, 42, 0] : [0x4d, 0x4d, 0, 42]).uint32(0);
  /** Offsets must be even. */
  const append = (bytes: Uint8Array): number =>
    file.bytes(new Uint8Array(file.length % 2)).bytes(bytes).length - bytes.length;
  const long = (value: number): Uint8Array => encodeNumbers(LONG, [value], isLittleEndian);
  const appendDirectory = (directory: Directory): number => {
    const entries = new ByteWriter().bytes(encodeNumbers(SHORT, [directory.size], isLittleEndian));
    for (const [tag, { type, bytes, directory: inner }] of [...directory].sort((a, b) => a[0] - b[0])) {
      const value = inner ? long(appendDirectory(inner)) : bytes.length > 4 ? long(append(bytes)) : bytes;
      entries.bytes(encodeNumbers(SHORT, [tag, type], isLittleEndian)).bytes(long(bytes.length / TYPE_BYTES[type]));
      entries.bytes(value).bytes(new Uint8Array(4 - value.length));
    }
    return append(entries.uint32(0).finish());
  };
  const whole = { isLittleEndian, directory: new Map(tiff.directory) };
  if (pieces.length > 0) setNumbers(whole, offsetsTag, LONG, pieces.map(append));
  const first = long(appendDirectory(whole.directory));
  const bytes = file.finish();
  bytes.set(first, 4);
  return bytes;
}
