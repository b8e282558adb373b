import { concatenate, fromLatin1, toLatin1, viewOf } from '../../format/bytes.js';
import type { Shape } from '../../image.js';
import { roundUp } from '../../numbers.js';
import { corrupt, NotModelled } from '../image-file.js';
import type { ArrayHeader } from './array.js';

export const NPY_MAGIC = '\x93NUMPY';

export function npyHeader(head: Uint8Array): ArrayHeader {
  if (head.length < 12) throw corrupt('NPY', 'its header is cut short');
  const start = head[6] === 1 ? 10 : 12;
  const offset = start + (head[6] === 1 ? viewOf(head).getUint16(8, true) : viewOf(head).getUint32(8, true));
  if (offset > head.length) throw corrupt('NPY', 'its header is cut short or very long');
  const text = toLatin1(head.subarray(start, offset));
  const field = (name: string, value: string): string | undefined =>
    new RegExp(`['"]${name}['"]\\s*:\\s*${value}`).exec(text)?.[1];
  const type = field('descr', `['"]?([^'"]{1,16})`);
  const order = field('fortran_order', '(True|False)');
  const shape = field('shape', '\\(([\\d\\sL,]*)\\)');
  if (!type || !order || shape === undefined) throw corrupt('NPY', 'its header lacks a type, an order or a shape');
  const [, byteOrder, kind, size] = /^([<>|=]?)([uib])([12])$/.exec(type) ?? [];
  if (!kind) throw new NotModelled(`its samples (${type}) are not 8-bit or 16-bit integers`);
  const dimensions = (shape.match(/\d+/g) ?? []).map(Number);
  return {
    type: 'NPY',
    dimensions,
    offset,
    bits: 8 * Number(size),
    isBigEndian: byteOrder === '>',
    isSigned: kind === 'i',
    isFortranOrder: order === 'True',
  };
}

/** The header for little-endian images. A single one has no axis for its index, nor grey for its channel. */
export function writeNpyHeader(shape: Shape, count: number): Uint8Array {
  const dimensions = [
    ...(count > 1 ? [count] : []),
    shape.height,
    shape.width,
    ...(shape.channels > 1 ? [shape.channels] : []),
  ];
  const fields = `{'descr': '${shape.bitDepth === 8 ? '|u1' : '<u2'}', 'fortran_order': False, 'shape': (${dimensions.join(', ')}), }`;
  const text = `${fields.padEnd(roundUp(fields.length + 11, 64) - 11)}\n`;
  return concatenate([fromLatin1(NPY_MAGIC), Uint8Array.of(1, 0, text.length, text.length >> 8), fromLatin1(text)]);
}
