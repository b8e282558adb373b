import { Machine } from '../../backend/wasm/machine.js';
import type { Shape } from '../../image.js';
import { range } from '../../numbers.js';
import { Random } from '../../random.js';
import type { Skeleton } from '../../tree/model.js';
import { binarySkeleton } from '../../tree/structures/binary.js';
import { chowLiuSkeleton } from '../../tree/structures/chow-liu.js';
import { clGroupingSkeleton } from '../../tree/structures/cl-grouping.js';
import { regionSkeleton } from '../../tree/structures/regions.js';
import type { TreeStructure } from '../options.js';
import { findClusters } from './clusters.js';
import { correlations, mutualInformation } from './statistics.js';

export interface StructurePlan {
  structure: TreeStructure;
  shape: Shape;
  components: number;
  tie: boolean;
  seed: number;
}

export interface Component {
  skeleton: Skeleton;
  /** The indices of the images that it starts from. */
  members: number[];
}

/** One component, unless the structure is a mixture. */
export async function learnStructure(images: Uint8Array[], plan: StructurePlan): Promise<Component[]> {
  const machine = await Machine.create();
  const learners: Record<TreeStructure, (own: Uint8Array[]) => Skeleton> = {
    hclt: (own) => chowLiuSkeleton(mutualInformation(machine, own)),
    mixture: (own) => learners.hclt(own),
    binary: (own) => binarySkeleton(mutualInformation(machine, own)),
    clgrouping: (own) => clGroupingSkeleton(correlations(machine, own)),
    regions: () => regionSkeleton(plan.shape, plan.tie),
  };
  const clusters =
    plan.structure === 'mixture'
      ? findClusters(machine, images, plan.components, new Random(plan.seed))
      : [range(images.length)];
  return clusters.map((members) => ({
    members,
    skeleton: learners[plan.structure](members.map((index) => images[index])),
  }));
}
