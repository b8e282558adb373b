// Deflate's own constants (RFC 1951), and how a parsed stream is held.

export const DYNAMIC = 2;
export const FIXED = 1;
export const STORED = 0;

export const WINDOW = 32768;
export const MIN_MATCH = 3;
export const MAX_MATCH = 258;
export const MAX_CODE_BITS = 15;
export const END_OF_BLOCK = 256;

/** Code lengths are held in one row: literals and lengths, then distances, then the code for the lengths themselves. */
export const LITERAL_SYMBOLS = 288;
export const DISTANCE_SYMBOLS = 32;
export const HEADER_SYMBOLS = 19;
export const DISTANCES = LITERAL_SYMBOLS;
export const HEADER = DISTANCES + DISTANCE_SYMBOLS;
export const ALL_SYMBOLS = HEADER + HEADER_SYMBOLS;

export const REPEAT = 16;
export const FEW_ZEROS = 17;
export const MANY_ZEROS = 18;

const HEADER_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);

export function headerSymbolAt(index: i32): i32 {
  return load<u8>(HEADER_ORDER + index);
}

export function shortestRun(symbol: i32): i32 {
  return symbol < REPEAT ? 1 : symbol === MANY_ZEROS ? 11 : 3;
}

export function runBits(symbol: i32): i32 {
  return symbol < REPEAT ? 0 : symbol === MANY_ZEROS ? 7 : symbol - 14;
}

// A token is its length in bytes, above 16 bits of distance or of literal.

/** Marks a length of 258 that is written as symbol 284 with 31 added, not as symbol 285. */
export const SPELT_OUT = 1 << 25;

export function tokenOf(length: i32, value: i32): i32 {
  return (length << 16) | value;
}

export function lengthOf(token: i32): i32 {
  return (token >> 16) & 511;
}

export function distanceOf(token: i32): i32 {
  return token & 0xffff;
}

export function isMatch(token: i32): bool {
  return token >= MIN_MATCH << 16;
}

export function log2(value: i32): i32 {
  return 31 - clz(value);
}

export function literalSymbol(token: i32): i32 {
  if (!isMatch(token)) return token & 255;
  if (token >> 16 === MAX_MATCH) return 285;
  const above = lengthOf(token) - MIN_MATCH;
  const extra = log2(above | 4) - 2;
  return 257 + 4 * extra + (above >> extra);
}

export function lengthExtraBits(symbol: i32): i32 {
  return symbol === 285 ? 0 : max(0, (symbol - 261) >> 2);
}

export function distanceSymbol(distance: i32): i32 {
  const extra = log2((distance - 1) | 2) - 1;
  return 2 * extra + ((distance - 1) >> extra);
}

export function distanceExtraBits(symbol: i32): i32 {
  return max(0, (symbol >> 1) - 1);
}

const FIELD_BYTES = 64;
const LENGTH_BYTES = 352;
export const SEGMENT_BYTES = FIELD_BYTES + LENGTH_BYTES + 2 * HEADER;

/** A block, or a part of a long one. Its code lengths and its header's items follow it in memory. */
@unmanaged
export class Segment {
  type: i32;
  startsBlock: bool;
  endsBlock: bool;
  isFinal: bool;
  tokenCount: i32;
  byteCount: i32;
  /** The bits skipped before a stored block's length, or after the last block. */
  padding: i32;
  literalCount: i32;
  distanceCount: i32;
  headerCount: i32;
  itemCount: i32;

  get lengths(): usize {
    return changetype<usize>(this) + FIELD_BYTES;
  }

  length(symbol: i32): i32 {
    return load<u8>(this.lengths + symbol);
  }

  setLength(symbol: i32, length: i32): void {
    store<u8>(this.lengths + symbol, length);
  }

  /** Which symbol the header's nth code length belongs to. */
  listed(index: i32): i32 {
    return index < this.literalCount ? index : index - this.literalCount + DISTANCES;
  }

  /** An item of a header is how many code lengths it gives, above 8 bits of symbol. */
  item(index: i32): i32 {
    return load<u16>(this.lengths + LENGTH_BYTES + 2 * index);
  }

  addItem(item: i32): void {
    store<u16>(this.lengths + LENGTH_BYTES + 2 * this.itemCount++, item);
  }
}

export function setFixedLengths(lengths: usize): void {
  memory.fill(lengths, 8, LITERAL_SYMBOLS);
  memory.fill(lengths + 144, 9, 112);
  memory.fill(lengths + END_OF_BLOCK, 7, 24);
  memory.fill(lengths + DISTANCES, 5, DISTANCE_SYMBOLS);
}
