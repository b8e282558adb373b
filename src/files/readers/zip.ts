import { checksumOfSource } from '../../format/checksum.js';
import { gapsAround, slice } from '../../format/segments.js';
import { type ByteSource, readUpTo } from '../../format/source.js';
import { corrupt, NotModelled, unsupported } from '../not-modelled.js';
import { layerOf, type Part } from '../part.js';
import { hideImages } from '../prove.js';
import { HEAD_BYTES, type Reading } from '../reading.js';
import { peekInflated, rawDeflate } from '../undo/deflate.js';
import { expandPieces } from '../undo/pieces.js';
import { type Placed, spliced } from '../undo/splice.js';
import { checkInflatedArray } from './array.js';
import { isNpy, npyHeader } from './npy.js';
import { type ZipMember, zipMembers } from './zip-directory.js';

const [STORED, DEFLATED] = [0, 8];

async function readMember(source: ByteSource, member: ZipMember, reading: Reading): Promise<Placed> {
  const { name, method, offset, storedSize, size } = member;
  if (method !== STORED && method !== DEFLATED) throw unsupported('a ZIP that is encrypted, or not deflated,');
  const bytes = slice(source, offset, storedSize);
  const head = method === STORED ? await readUpTo(bytes, 0, HEAD_BYTES) : await peekInflated('ZIP', bytes, 0);
  if (!reading.recognises(head)) throw new NotModelled('it holds no image that pcz reads');
  if (method === DEFLATED && isNpy(head)) checkInflatedArray(npyHeader(head), size, reading);
  const bound = { bytes: size, error: () => corrupt('ZIP', `${name} is longer than it says`) };
  const inside =
    method === STORED
      ? { ...layerOf(bytes), segments: [[offset, storedSize]] as Placed['segments'] }
      : await expandPieces(source, [[offset, storedSize]], rawDeflate('ZIP'), reading, bound);
  if ((await checksumOfSource(inside.source)) !== member.checksum)
    throw corrupt('ZIP', `the checksum of ${name} is wrong`);
  const part = await reading.nested(inside.source);
  if (part instanceof NotModelled) throw part;
  return { part: inside.wrap(part), segments: inside.segments };
}

/** Members that are not modelled stay as they are. With `showsLargest`, the others' images take no index. */
async function readMembers(source: ByteSource, reading: Reading, showsLargest: boolean): Promise<Part> {
  const members = await zipMembers(source);
  if (
    !gapsAround(
      members.map(({ offset, storedSize }) => [offset, storedSize]),
      source.size,
    )
  )
    throw unsupported('a ZIP whose members share bytes');
  const [largest] = members.toSorted((a, b) => b.size - a.size);
  const places: Placed[] = [];
  let reason = new NotModelled('it holds no image that pcz reads');
  const faults: NotModelled[] = [];
  for (const member of members) {
    try {
      const placed = await readMember(source, member, reading);
      if (showsLargest && member !== largest) hideImages(placed.part);
      places.push(placed);
    } catch (error) {
      if (!(error instanceof NotModelled)) throw error;
      if (error.isFault) faults.push(error);
      if (member === largest) reason = error;
    }
  }
  if (places.length === 0) throw faults[0] ?? reason;
  for (const { message } of faults) reading.warn(`a member is kept as it is, because ${message}`);
  return spliced(source, places);
}

export function readZip(source: ByteSource, reading: Reading): Promise<Part> {
  return readMembers(source, reading, false);
}

/** NumPy's ZIP of arrays. The largest is the images, and the others are their labels and the like. */
export function readNpz(source: ByteSource, reading: Reading): Promise<Part> {
  return readMembers(source, reading, true);
}
