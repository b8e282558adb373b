// Tells a file's type by its bytes, and takes it apart if pcz models that type.

import { MAX_RECIPE_BYTES } from '../codec/container.js';
import { toLatin1 } from '../format/bytes.js';
import { type ByteSource, readUpTo } from '../format/source.js';
import { type ArrayHeader, arrayRaster } from './formats/array.js';
import { isBmp, parseBmp } from './formats/bmp.js';
import { parseGif } from './formats/gif.js';
import { idxHeader, isIdx } from './formats/idx.js';
import { NPY_MAGIC, npyHeader } from './formats/npy.js';
import { isNpz, largestMember, zipMembers } from './formats/npz.js';
import { parsePng } from './formats/png-read.js';
import { isPnm, parsePnm } from './formats/pnm.js';
import { isTiff, parseTiff } from './formats/tiff.js';
import { isWebp, parseWebp } from './formats/webp.js';
import { type ImageFile, NotModelled, type ParseOptions, type Parser } from './image-file.js';
import { rasterFile } from './raster.js';

export const HEAD_BYTES = 4096;

interface FileType {
  name: string;
  matches(head: Uint8Array): boolean;
  /** Missing for a type that is recognised only to say why it is stored. */
  parse?: Parser;
}

function startsLike(pattern: RegExp): (head: Uint8Array) => boolean {
  return (head) => pattern.test(toLatin1(head.subarray(0, 16)));
}

function arrayParser(headerOf: (head: Uint8Array) => ArrayHeader): Parser {
  return async (source, options) =>
    rasterFile(source, arrayRaster(headerOf(await readUpTo(source, 0, HEAD_BYTES)), options));
}

async function parseNpz(source: ByteSource, options: ParseOptions): Promise<ImageFile> {
  const member = largestMember(await zipMembers(source));
  if (!member || member.isDeflated) throw new NotModelled('it is an .npz whose arrays are compressed');
  const header = npyHeader(await readUpTo(source, member.offset, HEAD_BYTES));
  return rasterFile(source, arrayRaster({ ...header, type: 'NPZ', offset: member.offset + header.offset }, options));
}

const FILE_TYPES: FileType[] = [
  // A transfer as text damages a PNG's signature, and leaves IHDR near its place.
  { name: 'PNG', matches: startsLike(/^.PNG|^.{11,}IHD/s), parse: parsePng },
  { name: 'PNM', matches: isPnm, parse: parsePnm },
  { name: 'NPY', matches: startsLike(new RegExp(`^${NPY_MAGIC}`)), parse: arrayParser(npyHeader) },
  { name: 'IDX', matches: isIdx, parse: arrayParser(idxHeader) },
  { name: 'NPZ', matches: isNpz, parse: parseNpz },
  { name: 'BMP', matches: isBmp, parse: parseBmp },
  { name: 'TIFF', matches: isTiff, parse: parseTiff },
  { name: 'WebP', matches: isWebp, parse: parseWebp },
  { name: 'GIF', matches: startsLike(/^GIF8[79]a/), parse: parseGif },
  { name: 'JPEG', matches: startsLike(/^\xff\xd8\xff/) },
  { name: 'JPEG XL', matches: startsLike(/^\xff\n|^.{4}JXL /s) },
  { name: 'AVIF or HEIF', matches: startsLike(/^.{4}ftyp(avi|hei|mif)/s) },
];

export function typeNameOf(head: Uint8Array): string | undefined {
  return FILE_TYPES.find((type) => type.matches(head))?.name;
}

/** The file's images, or why it is to be stored as it is. A file over a limit is an error. */
export async function parseFile(source: ByteSource, options: ParseOptions): Promise<ImageFile | NotModelled> {
  if (source.size === 0) return new NotModelled('it is empty');
  const head = await readUpTo(source, 0, HEAD_BYTES);
  const type = FILE_TYPES.find(({ matches }) => matches(head));
  if (!type?.parse)
    return new NotModelled(
      type ? `it is ${type.name}, which is compressed in its own way` : 'it is not an image that pcz reads',
    );
  try {
    const file = await type.parse(source, options);
    return file.recipe.length > MAX_RECIPE_BYTES - HEAD_BYTES ? new NotModelled('too much of it is not samples') : file;
  } catch (error) {
    if (error instanceof NotModelled) return error;
    throw error;
  }
}
