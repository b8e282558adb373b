import type { Runner } from '../../backend/threads.js';
import { concatenate } from '../../format/bytes.js';
import { range } from '../../numbers.js';
import type { Random } from '../../random.js';
import type { LatentTree, Skeleton } from '../../tree/model.js';
import { createEmMemory, type EmMemory } from './em-memory.js';
import type { Update } from './em-thread.js';
import { loadCommonValues, loadCounts, quantiseTree, seedCounts } from './tables.js';

/** Does the expectation step somewhere other than on the threads. */
export interface Expectation {
  /** As `EmThread.expect`. The counts need reach the shared memory only at `collect`. */
  expect(images: Uint8Array, counts: boolean): Promise<Float64Array>;
  collect(): Promise<void>;
  /** Hears that the probabilities have changed. */
  refresh(): void;
  close(): void;
}

export interface EmSetup {
  runners: Runner[];
  /** Tells this tree from others on the same runners. */
  key: number;
  /** From `valueShares`. */
  shares: Float64Array;
  openExpectation?(em: EmMemory): Promise<Expectation>;
}

/** EM on one tree, shared among threads. */
export class TreeEm {
  readonly #em: EmMemory;
  readonly #skeleton: Skeleton;
  readonly #runners: Runner[];
  readonly #key: number;
  #expectation: Expectation | undefined;

  private constructor({ runners, key, shares }: EmSetup, skeleton: Skeleton, states: number) {
    this.#em = createEmMemory(skeleton, states, runners.length);
    loadCommonValues(this.#em, shares);
    this.#skeleton = skeleton;
    this.#runners = runners.slice(0, this.#em.threads);
    this.#key = key;
  }

  async #open(setup: EmSetup): Promise<TreeEm> {
    await Promise.all(this.#runners.map((runner, thread) => runner.call('openEm', this.#key, this.#em, thread)));
    this.#expectation = await setup.openExpectation?.(this.#em);
    await this.maximise({ kept: 1, added: 0, pseudocount: 1e-9, blurred: 0 });
    return this;
  }

  static fresh(setup: EmSetup, skeleton: Skeleton, states: number, random: Random): Promise<TreeEm> {
    const result = new TreeEm(setup, skeleton, states);
    seedCounts(result.#em, setup.shares, random);
    return result.#open(setup);
  }

  static resume(setup: EmSetup, tree: LatentTree): Promise<TreeEm> {
    const result = new TreeEm(setup, tree, tree.states);
    loadCounts(result.#em, tree);
    return result.#open(setup);
  }

  /** Each image's log2 likelihood. With `counts`, its expected counts go towards the next update. */
  async expect(images: Uint8Array[], counts: boolean): Promise<number[]> {
    if (this.#expectation) return [...(await this.#expectation.expect(concatenate(images), counts))];
    const share = Math.ceil(images.length / this.#runners.length);
    const parts = range(this.#runners.length).map((thread) =>
      this.#runners[thread].call<Float64Array>(
        'expect',
        this.#key,
        concatenate(images.slice(thread * share, (thread + 1) * share)),
        counts,
      ),
    );
    return (await Promise.all(parts)).flatMap((part) => [...part]);
  }

  async maximise(update: Update): Promise<void> {
    await this.#expectation?.collect();
    await Promise.all(this.#runners.map((runner) => runner.call('maximise', this.#key, update)));
    this.#expectation?.refresh();
  }

  snapshot(): LatentTree {
    return quantiseTree(this.#em, this.#skeleton);
  }

  close(): void {
    this.#expectation?.close();
  }
}
