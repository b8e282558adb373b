const MODULUS = 65_521;
/** So many bytes keep both sums under 2^31. */
const RUN = 3800;

/** zlib's checksum. */
export function adler32(bytes: Uint8Array, soFar = 1): number {
  let low = soFar & 0xffff;
  let high = soFar >>> 16;
  for (let at = 0; at < bytes.length; ) {
    for (const end = Math.min(at + RUN, bytes.length); at < end; at++) {
      low = (low + bytes[at]) | 0;
      high = (high + low) | 0;
    }
    low %= MODULUS;
    high %= MODULUS;
  }
  return high * 0x10000 + low;
}
