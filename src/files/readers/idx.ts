import { viewOf } from '../../format/bytes.js';
import { range } from '../../numbers.js';
import { corrupt, unsupported } from '../not-modelled.js';
import type { ArrayHeader } from './array.js';

const UNSIGNED_BYTE = 0x08;
const SHORT = 0x0b;
const TYPES = [UNSIGNED_BYTE, 0x09, SHORT, 0x0c, 0x0d, 0x0e];

export function isIdx(head: Uint8Array): boolean {
  return head[0] === 0 && head[1] === 0 && TYPES.includes(head[2]) && head[3] >= 1 && head[3] <= 4;
}

export function idxHeader(head: Uint8Array): ArrayHeader {
  const [, , type, rank] = head;
  if (type > SHORT) throw unsupported('an array of floats or 32-bit integers');
  const offset = 4 + 4 * rank;
  if (head.length < offset) throw corrupt('IDX', 'its header is cut short');
  const dimensions = range(rank).map((axis) => viewOf(head).getUint32(4 + 4 * axis));
  return {
    type: 'IDX',
    dimensions,
    offset,
    bits: type === SHORT ? 16 : 8,
    isBigEndian: true,
    isSigned: type !== UNSIGNED_BYTE,
  };
}
