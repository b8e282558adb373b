import { CDF_BITS } from '../../coder/constants.js';
import type { Network } from '../../flow/model.js';
import type { PlaneToDecode, PlaneToEncode } from '../engine.js';
import { loadLinearWeights, loadNetwork, storeSamples, walkRows } from './flow-setup.js';
import type { Machine } from './machine.js';
import { SYMBOL_BYTES, takeStream } from './symbols.js';

/** Returns the address of the plane's first symbol. */
function findSymbols(machine: Machine, network: Network, job: PlaneToEncode, pixelEnds: number): number {
  const { width, height, channels, levels } = job.plane;
  const { kernels } = machine;
  loadLinearWeights(machine, network, job.linearWeights);
  kernels.openPlane(storeSamples(machine, job.plane), width, height, levels);
  const symbols = kernels.allocate((width * height * (channels + 1) + 1) * SYMBOL_BYTES);
  kernels.startEncoding(symbols, pixelEnds);
  walkRows(machine, height);
  return symbols;
}

function eachWith<Job, Result>(machine: Machine, network: Network, jobs: Job[], work: (job: Job) => Result): Result[] {
  return machine.scoped(() => {
    loadNetwork(machine, network);
    return jobs.map((job) => machine.scoped(() => work(job)));
  });
}

export function encodePlanes(machine: Machine, network: Network, jobs: PlaneToEncode[]): Uint8Array[] {
  return eachWith(machine, network, jobs, (job) => {
    const symbols = findSymbols(machine, network, job, 0);
    return takeStream(machine, symbols, machine.kernels.symbolsEnd());
  });
}

export function decodePlanes(machine: Machine, network: Network, jobs: PlaneToDecode[]): Uint16Array[] {
  return eachWith(machine, network, jobs, ({ shape, linearWeights, stream }) => {
    const count = shape.width * shape.height * shape.channels;
    const samples = machine.kernels.allocate(count * 2);
    loadLinearWeights(machine, network, linearWeights);
    machine.kernels.openPlane(samples, shape.width, shape.height, shape.levels);
    machine.kernels.startDecoding(machine.store(stream), stream.length);
    walkRows(machine, shape.height);
    return machine.view(Uint16Array, samples, count).slice();
  });
}

/** The bits that the integer model charges for each pixel. */
export function scorePlanes(machine: Machine, network: Network, jobs: PlaneToEncode[]): Float32Array[] {
  return eachWith(machine, network, jobs, (job) => {
    const bits = new Float32Array(job.plane.width * job.plane.height);
    const pixelEnds = machine.kernels.allocate(bits.length * 4);
    let symbol = findSymbols(machine, network, job, pixelEnds);
    const words = machine.view(Uint32Array, 0, machine.kernels.mark() / 4);
    for (let pixel = 0; pixel < bits.length; pixel++) {
      for (; symbol < words[pixelEnds / 4 + pixel]; symbol += SYMBOL_BYTES) {
        bits[pixel] += CDF_BITS - Math.log2(words[symbol / 4 + 1]);
      }
    }
    return bits;
  });
}
