// Writes the mirror images of an NPY of 32×32 RGB pictures, as a second NPY to train on.

import { readFileSync, writeFileSync } from 'node:fs';

const [SIDE, CHANNELS] = [32, 3];

const [input, output] = process.argv.slice(2);
const file = readFileSync(input);
const start = 10 + file.readUInt16LE(8);
if (!file.toString('latin1', 0, start).includes(`, ${SIDE}, ${SIDE}, ${CHANNELS})`))
  throw new Error(`${input} is not an NPY of the shape (N, ${SIDE}, ${SIDE}, ${CHANNELS})`);
const mirrored = file.map((byte, at) => {
  const x = Math.floor((at - start) / CHANNELS) % SIDE;
  return at < start ? byte : file[at + (SIDE - 1 - 2 * x) * CHANNELS];
});
writeFileSync(output, mirrored);
