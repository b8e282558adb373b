import flowWasm from '#kernels/flow';
import { CDF_BITS } from '../../coder/constants.js';
import { GROUP, LEAVES } from '../../flow/constants.js';
import type { Network, PlaneShape } from '../../flow/model.js';
import { chainMatrices, logisticTable, steepnesses } from '../../flow/tables.js';
import { laneCount, laneRows } from '../../flow/wavefront.js';
import { joinLanes, splitLanes } from '../../format/lanes.js';
import { groupBy, range, roundUp } from '../../numbers.js';
import type { PlaneToDecode, PlaneToEncode } from '../engine.js';
import { packedMatrixBytes } from './dense.js';
import type { FlowExports } from './exports.js';
import { loadArchitecture, loadLinearWeights, openNetwork, openPlane, storeSamples } from './flow-setup.js';
import { Machine } from './machine.js';
import { SYMBOL_BYTES, takeStream } from './symbols.js';

type FlowMachine = Machine<FlowExports>;

/** Planes of one lane fill the vectors by being coded together, while their tables stay small. */
const MAX_POOLED_PIXELS = 2 ** 16;
/** Where a lane keeps the address of its next symbol. */
const NEXT_SYMBOL_AT = 8;

interface Job {
  shape: PlaneShape;
  linearWeights: Int16Array;
  lag?: number;
}

/** A plane in the machine, and what to read from it once it is coded. */
interface Opened<Result> {
  plane: number;
  finish(): Result;
}

let shared: Promise<FlowMachine> | undefined;
const derived = new WeakMap<Network, { table: Int16Array; chains: Int16Array[] }>();

function loadNetwork(machine: FlowMachine, network: Network, decodes: boolean, lanes: number): void {
  const { kernels } = machine;
  const { table, chains } = derived.get(network) ?? { table: logisticTable(network), chains: chainMatrices(network) };
  derived.set(network, { table, chains });
  const learning = lanes > 1 ? network.learning : undefined;
  const rows = GROUP + (learning ? roundUp(learning.batch + lanes, GROUP) : 0);
  loadArchitecture(machine, network);
  openNetwork(machine, network, machine.store(network.parameters), rows, learning?.depth ?? 0);
  kernels.packNetwork();
  kernels.setTable(machine.store(table));
  const chainBytes = packedMatrixBytes(LEAVES, LEAVES);
  const packed = kernels.allocate(chains.length * chainBytes);
  for (const [channel, matrix] of chains.entries())
    kernels.packMatrix(packed + channel * chainBytes, machine.store(matrix), LEAVES, LEAVES, 0, 0);
  kernels.openCoder(+decodes, packed);
  if (!learning) return;
  kernels.setSteepness(machine.store(steepnesses(network)));
  kernels.openLearning(learning.depth, learning.period, learning.batch, learning.rate, learning.patience);
}

const pixelsOf = ({ shape }: Job): number => shape.width * shape.height;

async function codePlanes<Own extends Job, Result>(
  network: Network,
  jobs: Own[],
  decodes: boolean,
  open: (machine: FlowMachine, job: Own) => Opened<Result>,
): Promise<Result[]> {
  shared ??= Machine.of(flowWasm);
  const machine = await shared;
  const { kernels } = machine;
  const results = new Map<Own, Result>();
  const isPooled = (job: Own): boolean => laneCount(job.shape, job.lag) === 1 && pixelsOf(job) <= MAX_POOLED_PIXELS;
  for (const alike of groupBy(jobs, (job) => (isPooled(job) ? job.linearWeights : job)).values()) {
    const lanes = laneCount(alike[0].shape, alike[0].lag);
    const code = (group: Own[]): void => {
      const opened = group.map((job) => open(machine, job));
      const planes = machine.store(Uint32Array.from(opened, ({ plane }) => plane));
      while (lanes > 1 ? kernels.codeWavefront(opened[0].plane) : kernels.codeRasters(planes, opened.length));
      for (const [index, job] of group.entries()) results.set(job, opened[index].finish());
    };
    alike.sort((a, b) => pixelsOf(a) - pixelsOf(b));
    machine.scoped(() => {
      loadNetwork(machine, network, decodes, lanes);
      loadLinearWeights(machine, network, alike[0].linearWeights);
      for (let first = 0; first < alike.length; first += GROUP)
        machine.scoped(() => code(alike.slice(first, first + GROUP)));
    });
  }
  return jobs.map((job) => results.get(job) as Result);
}

/** Opens a plane with room for each lane's symbols, and gives where those start. */
function openForSymbols(
  machine: FlowMachine,
  { plane: shape, lag }: PlaneToEncode,
): { plane: number; firsts: number[] } {
  const { kernels } = machine;
  const plane = openPlane(machine, storeSamples(machine, shape), shape, lag);
  const firsts = range(laneCount(shape, lag)).map((lane) => {
    const first = kernels.allocate(
      (laneRows(shape, lag, lane) * shape.width * (shape.channels + 1) + 1) * SYMBOL_BYTES,
    );
    nextSymbol(machine, plane, lane)[0] = first;
    return first;
  });
  return { plane, firsts };
}

function nextSymbol(machine: FlowMachine, plane: number, lane: number): Uint32Array {
  return machine.view(Uint32Array, machine.kernels.laneOf(plane, lane) + NEXT_SYMBOL_AT, 1);
}

const withShapes = (jobs: PlaneToEncode[]): (PlaneToEncode & Job)[] =>
  jobs.map((job) => ({ ...job, shape: job.plane }));

export function encodePlanes(network: Network, jobs: PlaneToEncode[]): Promise<Uint8Array[]> {
  return codePlanes(network, withShapes(jobs), false, (machine, job) => {
    const { plane, firsts } = openForSymbols(machine, job);
    const streams = (): Uint8Array[] =>
      firsts.map((first, lane) => takeStream(machine, first, nextSymbol(machine, plane, lane)[0]));
    return { plane, finish: () => joinLanes(streams()) };
  });
}

export function decodePlanes(network: Network, jobs: PlaneToDecode[]): Promise<Uint16Array[]> {
  return codePlanes(network, jobs, true, (machine, { shape, lag, stream }) => {
    const { kernels } = machine;
    const count = shape.width * shape.height * shape.channels;
    const samples = kernels.allocate(count * 2);
    const plane = openPlane(machine, samples, shape, lag);
    for (const [lane, bytes] of splitLanes(stream, laneCount(shape, lag)).entries())
      kernels.openDecoder(kernels.laneOf(plane, lane), machine.store(bytes), bytes.length);
    return { plane, finish: () => machine.view(Uint16Array, samples, count).slice() };
  });
}

/** The bits that the integer model charges for each pixel. */
export function scorePlanes(network: Network, jobs: PlaneToEncode[]): Promise<Float32Array[]> {
  return codePlanes(network, withShapes(jobs), false, (machine, job) => {
    const { plane, firsts: symbols } = openForSymbols(machine, job);
    const pixelEnds = machine.kernels.allocate(pixelsOf(job) * 4);
    machine.kernels.setPixelEnds(plane, pixelEnds);
    const finish = (): Float32Array => {
      const bits = new Float32Array(pixelsOf(job));
      const words = machine.view(Uint32Array, 0, machine.kernels.mark() / 4);
      for (let pixel = 0; pixel < bits.length; pixel++) {
        const lane = Math.floor(pixel / job.shape.width) % symbols.length;
        for (; symbols[lane] < words[pixelEnds / 4 + pixel]; symbols[lane] += SYMBOL_BYTES)
          bits[pixel] += CDF_BITS - Math.log2(words[symbols[lane] / 4 + 1]);
      }
      return bits;
    };
    return { plane, finish };
  });
}
