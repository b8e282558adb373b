// The marginals of every prefix of a sample in O(log D · |p|): Liu, Mandt and Van den Broeck's
// algorithm. A gate none of whose variables is coded yet has the value 1, so going up from a left
// child only ever multiplies by 1. A whole run of such steps is therefore a fixed linear map, made
// once from top-down probabilities. What is left to evaluate is a region for each right-hand step,
// and with the larger side on the left a variable has at most log2 D of those.

import type { Arithmetic } from './arithmetic.js';
import type { Gate, Plan, Region } from './plan.js';

/** Skips from a region up to `top`, where its run of left-hand steps ends. */
interface Skip {
  top: Region;
  /** Per entry of `top`, the weight of each of the region's entries. */
  weights: number[][];
}

export class PrefixMarginals {
  /** How many gates, and how many vtree nodes, have been evaluated. */
  readonly counts = { units: 0, regions: 0 };
  readonly #plan: Plan;
  readonly #arithmetic: Arithmetic;
  /** Per gate: a sum's weights, or a leaf's probabilities. */
  readonly #parameters: number[][];
  readonly #values: Float64Array;
  readonly #skips = new Map<Region, Skip>();

  constructor(plan: Plan, arithmetic: Arithmetic) {
    this.#plan = plan;
    this.#arithmetic = arithmetic;
    this.#parameters = plan.gates.map((gate) =>
      gate.kind === 'product' ? [] : (gate.kind === 'sum' ? gate.weights : gate.probabilities).map(arithmetic.of),
    );
    this.#values = new Float64Array(plan.gates.length);
    for (const top of plan.regions) if (top.parent?.left !== top) this.#findSkips(top);
  }

  #findSkips(top: Region): void {
    const { zero, one, plus, times } = this.#arithmetic;
    const reach = this.#values;
    for (let region = top.left; region; region = region.left) this.#skips.set(region, { top, weights: [] });
    for (const entry of top.left ? top.entries : []) {
      for (const gate of top.gates) reach[gate] = gate === entry ? one : zero;
      for (let region = top; region.left; region = region.left) {
        for (const gate of region.left.gates) reach[gate] = zero;
        for (const index of region.gates.toReversed()) {
          const gate = this.#plan.gates[index];
          if (gate.kind === 'product') reach[gate.left] = plus(reach[gate.left], reach[index]);
          if (gate.kind !== 'sum' || reach[index] === zero) continue;
          for (const [place, child] of gate.children.entries())
            reach[child] = plus(reach[child], times(reach[index], this.#parameters[index][place]));
        }
        this.#skips.get(region.left)?.weights.push(region.left.entries.map((gate) => reach[gate]));
      }
    }
  }

  #mix(gates: number[], weights: number[]): number {
    const { zero, plus, times } = this.#arithmetic;
    let total = zero;
    for (let place = 0; place < gates.length; place++)
      total = plus(total, times(weights[place], this.#values[gates[place]]));
    return total;
  }

  #evaluate(gate: Gate, parameters: number[], low: number, high: number): number {
    const { zero, plus, times } = this.#arithmetic;
    if (gate.kind === 'product') return times(this.#values[gate.left], this.#values[gate.right]);
    return gate.kind === 'sum' ? this.#mix(gate.children, parameters) : parameters.slice(low, high).reduce(plus, zero);
  }

  /**
   * The probability that the variable at `place` in the order is from `low` up to `high`, and the
   * earlier ones are as their last calls set them. Calls must go through the places in order.
   */
  marginal(place: number, low: number, high: number): number {
    const values = this.#values;
    for (let region = this.#plan.leaves[place]; ; ) {
      for (const gate of region.gates)
        values[gate] = this.#evaluate(this.#plan.gates[gate], this.#parameters[gate], low, high);
      const { top, weights } = this.#skips.get(region) ?? { top: region, weights: [] };
      for (const [entry, own] of weights.entries()) values[top.entries[entry]] = this.#mix(region.entries, own);
      this.counts.units += region.gates.length + weights.length;
      this.counts.regions += top === region ? 1 : 2;
      if (!top.parent) return values[top.entries[0]];
      region = top.parent;
    }
  }
}
