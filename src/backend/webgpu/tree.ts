import { roundUp } from '../../numbers.js';
import { deepest, type LatentTree, treeSampleCount, walk } from '../../tree/model.js';
import { sweepTables } from '../../tree/tables.js';
import { GROUP_SIZE, LOOP_BUDGET } from './constants.js';
import type { Gpu } from './device.js';
import type { Kernel, Stream } from './streams.js';

export async function treeKernel(gpu: Gpu, tree: LatentTree): Promise<Kernel> {
  const { lanes, transitions, leafCdfs } = sweepTables(tree);
  const moves = walk(tree);
  const listed = moves.flatMap(({ enters, node, depth }) => [
    +enters,
    depth,
    tree.transitionOf[node],
    tree.leafOf[node],
    tree.samples[node],
  ]);
  listed.push(lanes);
  const leavesAt = listed.length + transitions.length / 2;
  const tables = new Int32Array(leavesAt + leafCdfs.length / 2);
  tables.set(listed);
  new Int16Array(tables.buffer, 4 * listed.length).set(transitions);
  new Int16Array(tables.buffer, 4 * leavesAt).set(leafCdfs);
  const movesPerDispatch = Math.floor(LOOP_BUDGET / (lanes * lanes + 24 * lanes));
  const constants = {
    LANES: lanes,
    MOVE_COUNT: moves.length,
    MOVES_PER_DISPATCH: movesPerDispatch,
    TRANSITIONS: listed.length,
    LEAF_CDFS: leavesAt,
  };
  return {
    tables: await gpu.buffer(tables.byteLength, tables),
    program: { sources: ['tree'], constants },
    streamsPerGroup: GROUP_SIZE,
    sharedWords: 2 * lanes * (deepest(moves) + 1),
    dispatches: () => Math.ceil(moves.length / movesPerDispatch),
  };
}

/** `input` is an image's samples, or when decoding its coded bytes. */
export function treeStreams(tree: LatentTree, inputs: Uint8Array[], decodes: boolean): Stream[] {
  const count = treeSampleCount(tree);
  const common = { sampleWords: roundUp(count, 4) / 4, maxSymbols: count, fields: [] };
  return inputs.map((input) => {
    if (decodes) return { ...common, bytes: input };
    const samples = new Int32Array(common.sampleWords);
    new Uint8Array(samples.buffer).set(input);
    return { ...common, samples };
  });
}
