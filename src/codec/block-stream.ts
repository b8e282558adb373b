// Reads blocks front to back from chunks that may be cut anywhere.

import { PczError } from '../errors.js';
import { readIndex, type Totals } from '../format/block-index.js';
import {
  type Block,
  blockSize,
  HEADER_BYTES,
  MAX_BLOCK_BYTES,
  MAX_BLOCK_HEAD,
  readBlock,
  readHeader,
  truncated,
} from '../format/blocks.js';
import { ByteWriter, NO_BYTES } from '../format/bytes.js';
import { isCompact, readCompact, readTiles, type TileSet } from '../format/tiles.js';
import { checkBytes } from './compress.js';

export type StreamItem = { first: number; set: TileSet } | { block: Block } | { totals: Totals };

class ChunkReader {
  readonly #reader: ReadableStreamDefaultReader<unknown>;
  #chunk: Uint8Array = NO_BYTES;

  constructor(reader: ReadableStreamDefaultReader<unknown>) {
    this.#reader = reader;
  }

  /** Appends to `target` until it has `length` bytes or the input ends, and returns them. */
  async fill(target: ByteWriter, length: number): Promise<Uint8Array> {
    while (target.length < length) {
      if (this.#chunk.length === 0) {
        const { done, value } = await this.#reader.read();
        if (done) break;
        this.#chunk = checkBytes('a chunk', value);
      }
      const part = this.#chunk.subarray(0, length - target.length);
      target.bytes(part);
      this.#chunk = this.#chunk.subarray(part.length);
    }
    return target.finish();
  }

  async fillExactly(target: ByteWriter, length: number): Promise<Uint8Array> {
    const bytes = await this.fill(target, length);
    if (bytes.length < length) throw truncated();
    return bytes;
  }
}

/** The totals come last, once the input is known to have ended with its index. */
export async function* readStream(reader: ReadableStreamDefaultReader<unknown>): AsyncGenerator<StreamItem> {
  const input = new ChunkReader(reader);
  const start = new ByteWriter();
  const header = await input.fill(start, HEADER_BYTES);
  if (isCompact(header)) {
    yield { first: 0, set: readCompact(await input.fill(start, MAX_BLOCK_BYTES)) };
    return yield { totals: { images: 1, entries: 0, bytes: 0 } };
  }
  const content = readHeader(header);
  for (let offset = HEADER_BYTES; ; ) {
    const bytes = new ByteWriter();
    const size = blockSize(await input.fillExactly(bytes, MAX_BLOCK_HEAD), offset);
    const block = readBlock(content, offset, await input.fillExactly(bytes, size));
    if (block.type === 'index') {
      if ((await input.fill(new ByteWriter(), 1)).length > 0)
        throw new PczError('CORRUPT', 'there are bytes after the end of the file');
      return yield { totals: readIndex(block, offset).totals };
    }
    yield block.type === 'images' || block.type === 'strip' ? { first: block.first, set: readTiles(block) } : { block };
    offset += size;
  }
}
