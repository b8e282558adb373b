// Copies a network and a plane into a machine, in the layouts that the flow kernels read.

import { LEAVES, MAX_CHANNELS } from '../../flow/constants.js';
import {
  type Architecture,
  allLayers,
  layerBiases,
  layerWeights,
  linearOffset,
  type Network,
  type Plane,
  parameterLayout,
} from '../../flow/model.js';
import { chainMatrices, logisticTable } from '../../flow/tables.js';
import { memoryMultipliers, spreadWeights, windowSize } from '../../flow/window.js';
import { roundUp, sum } from '../../numbers.js';
import { packedMatrixBytes, packMatrix } from './dense.js';
import type { Machine } from './machine.js';

export function loadArchitecture(machine: Machine, architecture: Architecture): void {
  const { channels, memories, shortcut, differenceRadius, residualRadius, linearRadius, firstSeenChannel, headExtras } =
    architecture;
  const { kernels } = machine;
  kernels.setArchitecture(
    channels,
    +memories,
    +shortcut,
    differenceRadius,
    residualRadius,
    linearRadius,
    firstSeenChannel,
    headExtras,
  );
  kernels.setSpreadWeights(
    machine.store(spreadWeights(differenceRadius)),
    machine.store(spreadWeights(residualRadius)),
  );
  kernels.setMemoryMultipliers(machine.store(memoryMultipliers()));
}

interface PackedNetwork {
  matrices: Int32Array;
  chains: Int32Array;
  table: Int16Array;
}

const packedNetworks = new WeakMap<Network, PackedNetwork>();

function pack(network: Network): PackedNetwork {
  const layers = allLayers(parameterLayout(network));
  const matrices = new Int32Array(sum(layers.map((layer) => packedMatrixBytes(layer.inputs, layer.outputs))) / 4);
  let at = 0;
  for (const layer of layers) {
    packMatrix(matrices.subarray(at), layerWeights(network, layer), layer.outputs, layerBiases(network, layer));
    at += packedMatrixBytes(layer.inputs, layer.outputs) / 4;
  }
  const chainWords = packedMatrixBytes(LEAVES, LEAVES) / 4;
  const chains = new Int32Array(network.channels * chainWords);
  for (const [channel, matrix] of chainMatrices(network).entries()) {
    packMatrix(chains.subarray(channel * chainWords), matrix, LEAVES);
  }
  return { matrices, chains, table: logisticTable(network) };
}

export function loadNetwork(machine: Machine, network: Network): void {
  const packed = packedNetworks.get(network) ?? pack(network);
  packedNetworks.set(network, packed);
  loadArchitecture(machine, network);
  const trunk = machine.store(Int32Array.of(...network.trunk, 0));
  const head = machine.store(Int32Array.of(...network.head, 0));
  machine.kernels.setLayers(machine.store(packed.matrices), trunk, head);
  machine.kernels.setMixtureTables(machine.store(packed.table), machine.store(packed.chains));
}

export function loadLinearWeights(machine: Machine, architecture: Architecture, weights: Int16Array): void {
  const { channels, linearRadius } = architecture;
  const size = windowSize(linearRadius);
  const paddedSize = roundUp(size, 8);
  const stride = channels * paddedSize + 8;
  const padded = new Int16Array(MAX_CHANNELS * stride);
  for (let channel = 0; channel < channels; channel++) {
    const own = weights.subarray(linearOffset(architecture, channel), linearOffset(architecture, channel + 1));
    for (let part = 0; part <= channels; part++) {
      padded.set(own.subarray(part * size, (part + 1) * size), channel * stride + part * paddedSize);
    }
  }
  machine.kernels.setLinearWeights(machine.store(padded));
}

/** Returns the address of the samples, widened to 16 bits. */
export function storeSamples(machine: Machine, plane: Plane): number {
  const address = machine.kernels.allocate(plane.data.length * 2);
  machine.view(Uint16Array, address, plane.data.length).set(plane.data);
  return address;
}

export function walkRows(machine: Machine, height: number): void {
  for (let y = 0; y < height; y++) machine.kernels.codeRow(y);
}
