import { deflateSync } from 'fflate';
import { inflate } from '#platform';
import type { ByteReader, ByteWriter } from './bytes.js';

/** No deflate stream grows by more, so a larger claim is refused before memory is taken. */
export const MAX_DEFLATE_RATIO = 1032;

/** The same bytes in Node and in browsers, which their own zlibs would not give. */
function deflateAlike(bytes: Uint8Array): Uint8Array {
  return deflateSync(bytes, { level: bytes.length <= 2 ** 19 ? 9 : 6 });
}

/** Writes bytes as the last field of something, deflated if that is shorter. */
export function writeDeflated(writer: ByteWriter, bytes: Uint8Array, deflate = deflateAlike): void {
  const deflated = bytes.length > 32 ? deflate(bytes) : bytes;
  if (deflated.length + 4 < bytes.length) writer.varint(bytes.length).bytes(deflated);
  else writer.varint(0).bytes(bytes);
}

export function readDeflated(reader: ByteReader, maxLength: number): Uint8Array {
  const length = reader.varint('an inflated size', 0, Math.min(maxLength, reader.remaining * MAX_DEFLATE_RATIO));
  if (length === 0) return reader.rest();
  return inflate(reader.rest(), length) ?? reader.fail('its deflate stream is invalid');
}
