import { treeSampleCount } from '../../tree/model.js';
import type { Engine } from '../engine.js';
import { type Gpu, sharedGpu } from './device.js';
import { flowKernel, packPixels, planeStream, unpackPixels } from './flow.js';
import { type Kernel, runStreams } from './streams.js';
import { treeKernel, treeStreams } from './tree.js';

/** A model's tables are uploaded once per device, and stay while the model does. */
const kernels = new WeakMap<object, { gpu: Gpu; kernel: Promise<Kernel> }>();

function kernelFor<Part extends object>(
  gpu: Gpu,
  part: Part,
  create: (gpu: Gpu, part: Part) => Promise<Kernel>,
): Promise<Kernel> {
  const known = kernels.get(part);
  if (known?.gpu === gpu) return known.kernel;
  const kernel = create(gpu, part);
  kernels.set(part, { gpu, kernel });
  return kernel;
}

export function engineOn(gpu: Gpu, signal: AbortSignal | undefined): Engine {
  return {
    async encodePlanes(network, jobs) {
      const streams = jobs.map(({ plane, linearWeights }) => ({
        ...planeStream(network, plane, linearWeights),
        samples: packPixels(plane.data, plane.channels),
      }));
      return runStreams(gpu, await kernelFor(gpu, network, flowKernel), streams, signal);
    },
    async decodePlanes(network, jobs) {
      const streams = jobs.map(({ shape, linearWeights, stream }) => ({
        ...planeStream(network, shape, linearWeights),
        bytes: stream,
      }));
      const planes = await runStreams(gpu, await kernelFor(gpu, network, flowKernel), streams, signal);
      return planes.map((bytes) => unpackPixels(bytes, network.channels));
    },
    encodeWithTree: async (tree, images) =>
      runStreams(gpu, await kernelFor(gpu, tree, treeKernel), treeStreams(tree, images, false), signal),
    async decodeWithTree(tree, streams) {
      const images = await runStreams(
        gpu,
        await kernelFor(gpu, tree, treeKernel),
        treeStreams(tree, streams, true),
        signal,
      );
      const count = treeSampleCount(tree);
      return images.map((bytes) => bytes.subarray(0, count));
    },
  };
}

export async function webgpuEngine(signal: AbortSignal | undefined): Promise<Engine> {
  return engineOn(await sharedGpu(), signal);
}
