// Lays streams out in one buffer, runs a model's kernel and the coder over them, and reads the
// result. The buffer is: records, what is uploaded, what is read back, and scratch. So only the
// first two parts go up and only the third comes down.

import { roundUp, sum } from '../../numbers.js';
import * as at from './constants.js';
import type { Gpu, Program } from './device.js';

/** Within WebGPU's default limit of 128 MiB for a binding. */
const BATCH_WORDS = 30 * 2 ** 20;
const MAX_STREAMS = 2 ** 15;

/** One image or plane. */
export interface Stream {
  /** Its samples, packed as the kernel wants them, when encoding. */
  samples?: Int32Array;
  /** Its coded bytes, when decoding. */
  bytes?: Uint8Array;
  sampleWords: number;
  maxSymbols: number;
  /** Record fields to set: to a number, to the address of an array, or to that of so many zeros. */
  fields: [field: number, value: number | Int32Array | { zeros: number }][];
}

export interface Kernel {
  tables: GPUBuffer;
  program: Omit<Program, 'entry' | 'readOnly'>;
  streamsPerGroup: number;
  /** Scratch that the streams share, per stream. */
  sharedWords: number;
  dispatches(streams: Stream[]): number;
}

function outputWords(stream: Stream): number {
  // A symbol yields at most three bytes, and the last state five.
  return stream.bytes ? stream.sampleWords : Math.ceil((3 * stream.maxSymbols + 5) / 4);
}

function inputOf({ samples, bytes = new Uint8Array(0) }: Stream): Int32Array {
  if (samples) return samples;
  const padded = new Uint8Array(roundUp(bytes.length, 4));
  padded.set(bytes);
  return new Int32Array(padded.buffer);
}

function wordsOf(stream: Stream, kernel: Kernel): number {
  const own = stream.fields.map(([, value]) =>
    typeof value === 'number' ? 0 : 'zeros' in value ? value.zeros : value.length,
  );
  const input = stream.bytes ? stream.bytes.length / 4 + 1 : stream.sampleWords + 2 * stream.maxSymbols;
  return at.RECORD_WORDS + sum(own) + input + outputWords(stream) + kernel.sharedWords;
}

function layOut(
  streams: Stream[],
  kernel: Kernel,
): { upload: Int32Array; outputs: number[]; outputEnd: number; words: number } {
  const inputs = streams.map(inputOf);
  const arrays = streams.flatMap(({ fields }) =>
    fields.map(([, value]) => (value instanceof Int32Array ? value.length : 0)),
  );
  let next = at.FIRST_RECORD + streams.length * at.RECORD_WORDS;
  const upload = new Int32Array(next + sum(inputs.map((input) => input.length)) + sum(arrays));
  const place = (array: Int32Array): number => {
    upload.set(array, next);
    next += array.length;
    return next - array.length;
  };
  let top = upload.length;
  const reserve = (words: number): number => {
    top += words;
    return top - words;
  };
  const outputs = streams.map((stream) => reserve(outputWords(stream)));
  const outputEnd = top;
  for (const [index, stream] of streams.entries()) {
    const record = upload.subarray(at.FIRST_RECORD + index * at.RECORD_WORDS);
    const input = place(inputs[index]);
    record[at.SAMPLES] = stream.bytes ? outputs[index] : input;
    record[at.NEXT_BYTE] = 4 * (stream.bytes ? input : outputs[index] + outputWords(stream));
    record[at.END_BYTE] = record[at.NEXT_BYTE] + (stream.bytes?.length ?? 0);
    record[at.FIRST_SYMBOL] = reserve(stream.bytes ? 0 : 2 * stream.maxSymbols);
    record[at.NEXT_SYMBOL] = record[at.FIRST_SYMBOL];
    for (const [field, value] of stream.fields)
      record[field] = typeof value === 'number' ? value : 'zeros' in value ? reserve(value.zeros) : place(value);
  }
  upload[at.STREAM_COUNT] = streams.length;
  upload[at.LEVELS] = reserve(streams.length * kernel.sharedWords);
  return { upload, outputs, outputEnd, words: top };
}

async function runBatch(
  gpu: Gpu,
  kernel: Kernel,
  streams: Stream[],
  signal: AbortSignal | undefined,
): Promise<Uint8Array[]> {
  const decodes = streams[0].bytes !== undefined;
  const { upload, outputs, outputEnd, words } = layOut(streams, kernel);
  const memory = await gpu.buffer(4 * words, upload);
  const launch = (
    sources: string[],
    constants: Program['constants'],
    perGroup: number,
    expected: number,
  ): Promise<void> => {
    const program = {
      sources: ['rans', ...sources],
      entry: 'main',
      readOnly: 1,
      constants: { ...constants, DECODES: decodes },
    };
    return gpu.run({
      program,
      buffers: [kernel.tables, memory],
      groups: [Math.ceil(streams.length / perGroup)],
      status: memory,
      expected,
      signal,
    });
  };
  try {
    await launch(kernel.program.sources, kernel.program.constants, kernel.streamsPerGroup, kernel.dispatches(streams));
    const symbols = Math.max(...streams.map((stream) => stream.maxSymbols));
    if (!decodes) await launch(['rans-encode'], {}, at.GROUP_SIZE, Math.ceil((16 * symbols) / at.LOOP_BUDGET));
    const result = new Uint8Array(await gpu.read(memory, 4 * outputs[0], 4 * (outputEnd - outputs[0])));
    const records = decodes
      ? undefined
      : new Int32Array(await gpu.read(memory, 4 * at.FIRST_RECORD, 4 * streams.length * at.RECORD_WORDS));
    return streams.map((stream, index) => {
      const start = records ? records[index * at.RECORD_WORDS + at.NEXT_BYTE] : 4 * outputs[index];
      return result.slice(start - 4 * outputs[0], 4 * (outputs[index] + outputWords(stream) - outputs[0]));
    });
  } finally {
    memory.destroy();
  }
}

/** Gives each stream's coded bytes when encoding, and the bytes of its packed samples when decoding. */
export async function runStreams(
  gpu: Gpu,
  kernel: Kernel,
  streams: Stream[],
  signal: AbortSignal | undefined,
): Promise<Uint8Array[]> {
  const batches: Stream[][] = [];
  let room = 0;
  for (const stream of streams) {
    const words = wordsOf(stream, kernel);
    if (words > room || batches[batches.length - 1].length === MAX_STREAMS) {
      batches.push([]);
      room = BATCH_WORDS;
    }
    batches[batches.length - 1].push(stream);
    room -= words;
  }
  // Two batches are under way at a time, so one is uploaded while the other runs.
  const results: Promise<Uint8Array[]>[] = [];
  for (const [index, batch] of batches.entries()) {
    results.push(Promise.resolve(results[index - 2]).then(() => runBatch(gpu, kernel, batch, signal)));
  }
  return (await Promise.all(results)).flat();
}
