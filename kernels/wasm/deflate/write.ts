// Segments and tokens to deflate's bits.

import { MISFIT } from '../../../src/files/deflate/constants';
import { cursors } from './buffers';
import {
  ALL_SYMBOLS,
  DISTANCE_SYMBOLS,
  DISTANCES,
  DYNAMIC,
  distanceExtraBits,
  distanceOf,
  distanceSymbol,
  END_OF_BLOCK,
  HEADER,
  HEADER_SYMBOLS,
  headerSymbolAt,
  isMatch,
  LITERAL_SYMBOLS,
  lengthExtraBits,
  lengthOf,
  literalSymbol,
  MIN_MATCH,
  runBits,
  Segment,
  STORED,
  shortestRun,
} from './format';
import { fail } from './host';
import { assignCodes, get } from './huffman';

const CODES = memory.data(4 * ALL_SYMBOLS, 4);

/** Fewer than 8 bits that wait for the rest of their byte. */
let waiting: u64 = 0;
let waitingCount = 0;

export function resetWriter(): void {
  waiting = 0;
  waitingCount = 0;
}

function put(value: u64, count: i32): void {
  const bits = waiting | (value << waitingCount);
  const total = waitingCount + count;
  store<u64>(cursors.outputEnd, bits);
  cursors.outputEnd += total >> 3;
  waiting = bits >> (total & ~7);
  waitingCount = total & 7;
}

function putSymbol(symbol: i32, extra: i32, extraBits: i32): void {
  const code = get(CODES, symbol);
  if (code === 0) fail(MISFIT);
  put((code >> 4) | ((extra & ((1 << extraBits) - 1)) << (code & 15)), (code & 15) + extraBits);
}

function putPadding(padding: i32): void {
  const count = -waitingCount & 7;
  if (padding >> count !== 0) fail(MISFIT);
  put(padding, count);
}

function writeHeader(segment: Segment): void {
  put(segment.literalCount - 257, 5);
  put(segment.distanceCount - 1, 5);
  put(segment.headerCount - 4, 4);
  for (let index = 0; index < segment.headerCount; index++) put(segment.length(HEADER + headerSymbolAt(index)), 3);
  assignCodes(segment.lengths + HEADER, HEADER_SYMBOLS, CODES + 4 * HEADER);
  for (let index = 0; index < segment.itemCount; index++) {
    const symbol = segment.item(index) & 255;
    putSymbol(HEADER + symbol, (segment.item(index) >> 8) - shortestRun(symbol), runBits(symbol));
  }
}

function writeTokens(tokens: usize, count: i32): void {
  for (let index = 0; index < count; index++) {
    const token = get(tokens, index);
    if (!isMatch(token)) {
      putSymbol(token & 255, 0, 0);
      continue;
    }
    const symbol = literalSymbol(token);
    putSymbol(symbol, lengthOf(token) - MIN_MATCH, lengthExtraBits(symbol));
    const far = distanceSymbol(distanceOf(token));
    putSymbol(DISTANCES + far, distanceOf(token) - 1, distanceExtraBits(far));
  }
}

/** The segment's plain bytes end at the current position. */
export function writeSegment(segment: Segment, tokens: usize): void {
  if (segment.startsBlock) put(i32(segment.isFinal) | (segment.type << 1), 3);
  if (segment.type === STORED) {
    putPadding(segment.padding);
    put(segment.byteCount, 16);
    put(segment.byteCount ^ 0xffff, 16);
    memory.copy(cursors.outputEnd, cursors.position - segment.byteCount, segment.byteCount);
    cursors.outputEnd += segment.byteCount;
    return;
  }
  if (segment.startsBlock) {
    if (segment.type === DYNAMIC) writeHeader(segment);
    assignCodes(segment.lengths, LITERAL_SYMBOLS, CODES);
    assignCodes(segment.lengths + DISTANCES, DISTANCE_SYMBOLS, CODES + 4 * DISTANCES);
  }
  writeTokens(tokens, segment.tokenCount);
  if (segment.endsBlock) putSymbol(END_OF_BLOCK, 0, 0);
  if (segment.endsBlock && segment.isFinal) putPadding(segment.padding);
}
