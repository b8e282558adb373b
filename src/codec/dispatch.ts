// Sends tiles to the back end that the settings ask for.

import { mayHaveGpu } from '#platform';
import type { Engine } from '../backend/engine.js';
import { withThread } from '../backend/pool.js';
import { type Thread, yieldToEventLoop } from '../backend/threads.js';
import { throwIfAborted } from '../errors.js';
import type { ModelData } from '../format/model-file.js';
import type { CodedTile } from '../format/tiles.js';
import type { Image, Samples, Shape } from '../image.js';
import { clamp, evenParts } from '../numbers.js';
import { dataOf, type Model } from './models.js';
import type { Settings } from './options.js';
import type { Score } from './score-tiles.js';
import type { codingTasks, ModelMessage } from './tasks.js';
import { workOf } from './work.js';

/** About 15 ms: less than starting a worker takes, and short enough not to stall a server. */
const INLINE_WORK = 4e8;
const LONGEST_STALL_MILLISECONDS = 20;
/** A GPU runs a tile on one workgroup or less, so it needs this many to be kept busy. */
const GPU_TILES = 512;
const MODELS_PER_THREAD = 8;

function once<Value>(load: () => Promise<Value>): () => Promise<Value> {
  let value: Value | undefined;
  return async () => (value ??= await load());
}

// A worker's script has its own copy of the codec, so a page loads the one or the other as it needs it.
const wasmEngine = once(async () => (await import('../backend/wasm/engine.js')).wasmEngine);
const encoder = once(async () => (await import('./tiles.js')).encodeTiles);
const decoder = once(async () => (await import('./tiles.js')).decodeTiles);
const codingWorker = once(async () => (await import('#workers/coding')).default);
const decodingWorker = once(async () => (await import('#workers/decoding')).default);

interface Job<Input, Output> {
  task: keyof typeof codingTasks;
  run(engine: Engine, model: ModelData, inputs: Input[]): Promise<Output[]>;
  shapeOf(input: Input): Shape;
  /** A copy that holds only its own bytes, since posting a view copies its whole buffer. */
  detach(input: Input): Input;
}

function ownBuffer<Data extends Samples>(data: Data): Data {
  return data.byteLength === data.buffer.byteLength ? data : (data.slice() as Data);
}

const ENCODE: Job<Image, Uint8Array | undefined> = {
  task: 'encodeTiles',
  run: async (...values) => (await encoder())(...values),
  shapeOf: (image) => image,
  detach: (image) => ({ ...image, data: ownBuffer(image.data) }),
};

const DECODE: Job<CodedTile, Image> = {
  task: 'decodeTiles',
  run: async (...values) => (await decoder())(...values),
  shapeOf: (tile) => tile.shape,
  detach: (tile) => ({ ...tile, bytes: ownBuffer(tile.bytes) }),
};

const SCORE: Job<Image, Score | undefined> = {
  ...ENCODE,
  task: 'scoreTiles',
  run: async (_engine, model, images) => (await import('./score-tiles.js')).scoreTiles(model, images),
};

const sentModels = new WeakMap<Thread, string[]>();
let lastYield = 0;

function messageFor(thread: Thread, model: Model): ModelMessage {
  const sent = sentModels.get(thread) ?? [];
  sentModels.set(thread, sent);
  if (sent.includes(model.id)) return { id: model.id };
  sent.push(model.id);
  return { id: model.id, data: dataOf(model), forget: sent.length > MODELS_PER_THREAD ? sent.shift() : undefined };
}

async function onCpu<Input, Output>(
  job: Job<Input, Output>,
  model: Model,
  inputs: Input[],
  settings: Settings,
): Promise<Output[]> {
  const work = workOf(dataOf(model), inputs.map(job.shapeOf));
  const backend = settings.backend === 'reference' ? 'reference' : 'wasm';
  if (backend === 'wasm' && work <= INLINE_WORK) {
    if (performance.now() - lastYield > LONGEST_STALL_MILLISECONDS) {
      await yieldToEventLoop();
      lastYield = performance.now();
    }
    return job.run(await wasmEngine(), dataOf(model), inputs);
  }
  const worker = await (job.task === 'decodeTiles' && backend === 'wasm' ? decodingWorker() : codingWorker());
  const pieces = clamp(Math.floor(work / INLINE_WORK), 1, Math.min(inputs.length, 2 * settings.threads));
  const outputs = evenParts(inputs, pieces).map((own) =>
    withThread(worker, settings.threads, settings.signal, (thread) =>
      thread.call<Output[]>(job.task, backend, messageFor(thread, model), own.map(job.detach)),
    ),
  );
  return (await Promise.all(outputs)).flat();
}

async function dispatch<Input, Output>(
  job: Job<Input, Output>,
  model: Model,
  inputs: Input[],
  settings: Settings,
): Promise<Output[]> {
  throwIfAborted(settings.signal);
  if (settings.backend === 'webgpu') {
    const { webgpuEngine } = await import('../backend/webgpu/engine.js');
    return job.run(await webgpuEngine(settings.signal), dataOf(model), inputs);
  }
  if (settings.backend === 'auto' && inputs.length >= GPU_TILES && (await mayHaveGpu())) {
    const { onTrustedGpu } = await import('../backend/webgpu/trust.js');
    const outputs = await onTrustedGpu(settings.signal, (engine) => job.run(engine, dataOf(model), inputs));
    if (outputs) return outputs;
  }
  return onCpu(job, model, inputs, settings);
}

/** Each tile's bytes, or nothing for one that the model cannot code. */
export function encodeWith(model: Model, images: Image[], settings: Settings): Promise<(Uint8Array | undefined)[]> {
  return dispatch(ENCODE, model, images, settings);
}

export function decodeWith(model: Model, tiles: CodedTile[], settings: Settings): Promise<Image[]> {
  return dispatch(DECODE, model, tiles, settings);
}

export function scoreWith(model: Model, images: Image[], settings: Settings): Promise<(Score | undefined)[]> {
  return onCpu(SCORE, model, images, settings);
}
