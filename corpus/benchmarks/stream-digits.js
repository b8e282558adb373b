// Streams COUNT digits, an IDX file's over and over, into a .pcz or back out of one and compares them.
// It is a process of its own so that its peak memory can be measured.

import assert from 'node:assert';
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createCompressStream, createDecompressStream } from 'pcz';

const [direction, source, count, path] = process.argv.slice(2);
const samples = readFileSync(source).subarray(16);
const digit = (index) => samples.subarray((index * 784) % samples.length).subarray(0, 784);

function* digits() {
  for (let index = 0; index < Number(count); index++)
    yield { width: 28, height: 28, channels: 1, bitDepth: 8, data: Uint8Array.from(digit(index)) };
}

async function compare(images) {
  let index = 0;
  for await (const { data } of images) assert(digit(index++).equals(data));
  assert.equal(index, Number(count));
}

if (direction === 'in') await pipeline(digits, createCompressStream({ model: 'mnist-hclt' }), createWriteStream(path));
else await pipeline(createReadStream(path), createDecompressStream(), compare);
