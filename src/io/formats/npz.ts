// NumPy's .npz is a zip of .npy files. Its largest array is modelled, and the rest is kept.

import { toLatin1, viewOf } from '../../format/bytes.js';
import { type ByteSource, readUpTo } from '../../format/source.js';
import { corrupt } from '../image-file.js';

export interface ZipMember {
  name: string;
  isDeflated: boolean;
  /** Where its data start. */
  offset: number;
  storedSize: number;
  size: number;
}

const LOCAL_HEADER = 0x04034b50;
const LOCAL_HEADER_BYTES = 30;
const SIZES_FOLLOW_DATA = 8;
const ZIP64_SIZE = 0xffffffff;
const MAX_MEMBERS = 1024;

export function isNpz(head: Uint8Array): boolean {
  if (head.length < LOCAL_HEADER_BYTES || viewOf(head).getUint32(0, true) !== LOCAL_HEADER) return false;
  const nameEnd = LOCAL_HEADER_BYTES + viewOf(head).getUint16(26, true);
  return toLatin1(head.subarray(nameEnd - 4, nameEnd)) === '.npy';
}

/** The members, as their local headers give them. NumPy writes true sizes there. */
export async function zipMembers(source: ByteSource): Promise<ZipMember[]> {
  const members: ZipMember[] = [];
  for (let at = 0; at < source.size && members.length < MAX_MEMBERS; ) {
    const bytes = await readUpTo(source, at, 1024);
    const view = viewOf(bytes);
    if (
      bytes.length < LOCAL_HEADER_BYTES ||
      view.getUint32(0, true) !== LOCAL_HEADER ||
      view.getUint16(6, true) & SIZES_FOLLOW_DATA
    )
      break;
    const extra = LOCAL_HEADER_BYTES + view.getUint16(26, true);
    const isZip64 = view.getUint32(22, true) === ZIP64_SIZE;
    if (extra + (isZip64 ? 20 : 0) > bytes.length) throw corrupt('NPZ', "a member's header is cut short");
    const size = isZip64 ? Number(view.getBigUint64(extra + 4, true)) : view.getUint32(22, true);
    const storedSize = isZip64 ? Number(view.getBigUint64(extra + 12, true)) : view.getUint32(18, true);
    const offset = at + extra + view.getUint16(28, true);
    at = offset + storedSize;
    if (at > source.size) throw corrupt('NPZ', 'a member is cut short');
    members.push({
      name: toLatin1(bytes.subarray(LOCAL_HEADER_BYTES, extra)),
      isDeflated: view.getUint16(8, true) !== 0,
      offset,
      storedSize,
      size,
    });
  }
  return members;
}

export function largestMember(members: ZipMember[]): ZipMember | undefined {
  return members.toSorted((a, b) => b.size - a.size)[0];
}
