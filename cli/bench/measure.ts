// Measures one codec in a process of its own, so that the peak memory is that codec's.

import { messageOf } from '../../src/errors.js';
import { sameValues } from '../../src/format/bytes.js';
import { type Image, shapeOf } from '../../src/image.js';
import { sum } from '../../src/numbers.js';
import { openCodec } from './codecs.js';
import type { Setup } from './setup.js';

export interface Request {
  setup: Setup;
  images: Image[];
  runs: number;
}

export interface Measurement {
  codec: string;
  version: string;
  bytes: number;
  /** Medians. */
  encodeSeconds: number;
  decodeSeconds: number;
  peakMemoryBytes?: number;
}

async function medianSeconds(runs: number, work: () => Promise<unknown>): Promise<number> {
  const seconds: number[] = [];
  while (seconds.length < runs) {
    const start = performance.now();
    await work();
    seconds.push((performance.now() - start) / 1000);
  }
  return seconds.sort((a, b) => a - b)[runs >> 1];
}

async function measure({ setup, images, runs }: Request): Promise<Measurement> {
  const codec = await openCodec(setup);
  const shapes = images.map(shapeOf);
  const parts = await codec.encode(images);
  const decoded = await codec.decode(parts, shapes);
  if (!images.every((image, index) => sameValues(image.data, decoded[index]?.data ?? [])))
    throw new Error('its round trip changed samples');
  const peakMemoryBytes = codec.peakMemory ? codec.peakMemory() : 1024 * process.resourceUsage().maxRSS;
  return {
    codec: codec.label,
    version: codec.version,
    bytes: sum(parts.map((part) => part.length)),
    encodeSeconds: await medianSeconds(runs, () => codec.encode(images)),
    decodeSeconds: await medianSeconds(runs, () => codec.decode(parts, shapes)),
    peakMemoryBytes,
  };
}

process.once('disconnect', () => process.exit());
process.once('message', async (request: Request) => {
  process.send?.(await measure(request).catch((error) => ({ failure: messageOf(error) })));
});
