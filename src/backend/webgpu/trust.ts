// Decides whether the `auto` back end may use the GPU: only real hardware that gives known answers.

import { PczError } from '../../errors.js';
import { sameValues } from '../../format/bytes.js';
import { range } from '../../numbers.js';
import type { Engine } from '../engine.js';
import { wasmEngine } from '../wasm/engine.js';
import { type Gpu, sharedGpu } from './device.js';
import { engineOn } from './engine.js';

/** How much of each batch WASM codes too. */
const CHECKED_ITEMS = 2;

let trusted: Promise<Gpu | undefined> | undefined;

/**
 * Every batch is a known-answer test: WASM codes its first and last items, with the very model in
 * use. Kernels are compiled per model, so one fixed test would vouch for only one of them.
 */
function checkedAgainstWasm(engine: Engine): Engine {
  const checked =
    <Part, Input, Output extends ArrayLike<number>>(
      method: (on: Engine) => (part: Part, inputs: Input[]) => Promise<Output[]>,
    ) =>
    async (part: Part, inputs: Input[]): Promise<Output[]> => {
      const places = inputs.length > CHECKED_ITEMS ? [0, inputs.length - 1] : range(inputs.length);
      const [outputs, known] = await Promise.all([
        method(engine)(part, inputs),
        method(wasmEngine)(
          part,
          places.map((place) => inputs[place]),
        ),
      ]);
      if (places.every((place, index) => sameValues(outputs[place], known[index]))) return outputs;
      throw new PczError('BACKEND_UNAVAILABLE', 'the GPU gives wrong answers');
    };
  return {
    encodePlanes: checked((on) => on.encodePlanes),
    decodePlanes: checked((on) => on.decodePlanes),
    encodeBlocks: checked((on) => on.encodeBlocks),
    decodeBlocks: checked((on) => on.decodeBlocks),
    encodeWithTree: checked((on) => on.encodeWithTree),
    decodeWithTree: checked((on) => on.decodeWithTree),
  };
}

/** Gives nothing if there is no GPU to trust, or if it fails or is lost; it is then not used again. */
export async function onTrustedGpu<Result>(
  signal: AbortSignal | undefined,
  work: (engine: Engine) => Promise<Result>,
): Promise<Result | undefined> {
  trusted ??= sharedGpu().then(
    (gpu) => (gpu.isHardware ? gpu : undefined),
    () => undefined,
  );
  const gpu = await trusted;
  try {
    return gpu && (await work(checkedAgainstWasm(engineOn(gpu, { signal }))));
  } catch (error) {
    if (!(error instanceof PczError && error.code === 'BACKEND_UNAVAILABLE')) throw error;
    trusted = Promise.resolve(undefined);
    return undefined;
  }
}
