// Netpbm's formats: PBM, PGM and PPM as text (P1 to P3) or binary (P4 to P6), and PAM (P7).

import { bandsOf, onlyImage } from '../../codec/strips.js';
import { ByteWriter, fromLatin1, toLatin1 } from '../../format/bytes.js';
import type { Look } from '../../format/look.js';
import { type ByteSource, readUpTo } from '../../format/source.js';
import { blankImage, type Shape, sampleCount } from '../../image.js';
import { bitLength, roundUp } from '../../numbers.js';
import {
  checkDimensions,
  corrupt,
  type ImageFile,
  NotModelled,
  type ParseOptions,
  type RestoreJob,
  readWhole,
} from '../image-file.js';
import { rasterFile } from '../raster.js';

const MAX_HEADER_BYTES = 2 ** 16;
/** Editors on Windows may put a byte-order mark before the text forms. */
const SIGNATURE = /^(?:\xef\xbb\xbf)?P([1-7])(?=[\s#])/;
const ZERO = 0x30;
/** Stands for a sample in the text that is kept of a text file. */
const PLACEHOLDER = 0;

interface Header {
  kind: number;
  width: number;
  height: number;
  channels: number;
  maxValue: number;
  /** Where the header's last word ends. */
  end: number;
}

export function isPnm(head: Uint8Array): boolean {
  return SIGNATURE.test(toLatin1(head.subarray(0, 6)));
}

function parseHeader(text: string): Header {
  const [signature, digit] = SIGNATURE.exec(text) ?? ['', '0'];
  const kind = Number(digit);
  const words = /#[^\r\n]*|[^\s#]+/g;
  words.lastIndex = signature.length;
  const word = (): string => {
    for (let match = words.exec(text); match; match = words.exec(text)) if (match[0][0] !== '#') return match[0];
    throw corrupt('PNM', 'its header is cut short');
  };
  const number = (): number => {
    const digits = word();
    if (!/^\d+$/.test(digits)) throw corrupt('PNM', `its header has "${digits.slice(0, 20)}" where a number belongs`);
    return Number(digits);
  };
  if (kind < 7) {
    const [width, height] = [number(), number()];
    return {
      kind,
      width,
      height,
      channels: kind % 3 === 0 ? 3 : 1,
      maxValue: kind % 3 === 1 ? 1 : number(),
      end: words.lastIndex,
    };
  }
  const fields: Record<string, number> = { WIDTH: 0, HEIGHT: 0, DEPTH: 0, MAXVAL: 0 };
  for (let name = word(); name !== 'ENDHDR'; name = word()) if (Object.hasOwn(fields, name)) fields[name] = number();
  return {
    kind,
    width: fields.WIDTH,
    height: fields.HEIGHT,
    channels: fields.DEPTH,
    maxValue: fields.MAXVAL,
    end: words.lastIndex,
  };
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

function textFile(bytes: Uint8Array, header: Header, shape: Shape, look: Look): ImageFile {
  if (sampleCount(shape) > bytes.length) throw corrupt('PNM', 'it has too few samples');
  const image = blankImage(shape);
  const kept = new ByteWriter().counted(bytes.subarray(0, header.end));
  let at = header.end;
  for (let next = 0, inComment = false; next < image.data.length; ) {
    const byte = bytes[at++];
    if (byte === undefined) throw corrupt('PNM', 'it has too few samples');
    inComment = byte === 0x23 || (inComment && byte !== 0x0a && byte !== 0x0d);
    if (byte === PLACEHOLDER || (!inComment && !isDigit(byte) && byte > 0x20))
      throw corrupt('PNM', `byte ${at - 1} is not part of a number`);
    const isLeadingZero = header.kind > 1 && byte === ZERO && isDigit(bytes[at]);
    if (inComment || !isDigit(byte) || isLeadingZero) {
      kept.byte(byte);
      continue;
    }
    let value = byte - ZERO;
    while (header.kind > 1 && isDigit(bytes[at])) value = 10 * value + bytes[at++] - ZERO;
    if (value > header.maxValue) throw corrupt('PNM', `a sample is ${value}, above its maximum of ${header.maxValue}`);
    image.data[next++] = value;
    kept.byte(PLACEHOLDER);
  }
  return {
    format: 'text-pnm',
    look,
    recipe: kept.bytes(bytes.subarray(at)).finish(),
    count: 1,
    shape,
    bands: () => bandsOf(image),
  };
}

export async function restoreTextPnm({ recipe, bands, sink }: RestoreJob): Promise<void> {
  const { data } = await onlyImage(bands);
  const text = new ByteWriter().bytes(recipe.counted());
  for (let next = 0; next < data.length; ) {
    const byte = recipe.byte();
    if (byte !== PLACEHOLDER) text.byte(byte);
    else for (const digit of String(data[next++])) text.byte(digit.charCodeAt(0));
  }
  await sink(text.bytes(recipe.rest()).finish());
}

export async function parsePnm(source: ByteSource, options: ParseOptions): Promise<ImageFile> {
  const text = toLatin1(await readUpTo(source, 0, MAX_HEADER_BYTES));
  const header = parseHeader(text);
  const { kind, width, height, channels, maxValue, end } = header;
  checkDimensions('PNM', width, height, options);
  if (maxValue < 1 || maxValue > 65535 || channels < 1)
    throw corrupt('PNM', `it claims ${channels} channels with a maximum of ${maxValue}`);
  if (channels > 4) throw new NotModelled(`it has ${channels} channels`);
  const shape: Shape = {
    width: kind === 4 ? roundUp(width, 8) : width,
    height,
    channels,
    bitDepth: maxValue > 255 ? 16 : 8,
  };
  const greyBits = channels === 1 && [1, 3, 15].includes(maxValue) ? bitLength(maxValue) : undefined;
  const look = { greyBits, isInverted: kind === 1 || kind === 4, padding: shape.width - width };
  if (kind <= 3) return textFile(await readWhole(source), header, shape, look);

  const bits = kind === 4 ? 1 : shape.bitDepth;
  const length = (sampleCount(shape) * bits) / 8;
  // One white-space byte ends the header, but a file written on Windows has two.
  const endsInCrLf = text.startsWith('\r\n', end) && source.size >= end + 2 + length;
  const offset = end + (endsInCrLf ? 2 : 1);
  return rasterFile(
    source,
    { type: 'PNM', count: 1, shape, bits, isBigEndian: true, segments: [[offset, length]] },
    look,
  );
}

export function writePnmHeader({ width, height, channels, bitDepth }: Shape, asPam: boolean): Uint8Array {
  const maxValue = 2 ** bitDepth - 1;
  if (!asPam) return fromLatin1(`P${channels === 1 ? 5 : 6}\n${width} ${height}\n${maxValue}\n`);
  const type = ['GRAYSCALE', 'GRAYSCALE_ALPHA', 'RGB', 'RGB_ALPHA'][channels - 1];
  return fromLatin1(
    `P7\nWIDTH ${width}\nHEIGHT ${height}\nDEPTH ${channels}\nMAXVAL ${maxValue}\nTUPLTYPE ${type}\nENDHDR\n`,
  );
}
