// Rewrites a structured-decomposable circuit along its vtree, with binary products whose larger
// side is on the left. Reading the vtree's leaves from left to right gives the coding order.

import { checkSmooth, checkStructuredDecomposable, scopesOf } from './checks.js';
import type { Unit } from './units.js';

/** A binary tree over the variables that every product of a circuit follows. */
export type Vtree = { readonly variable: number } | { readonly left: Vtree; readonly right: Vtree };

/** A unit of the rewritten circuit. Children are places in the list of gates. */
export type Gate =
  | { kind: 'leaf'; probabilities: readonly number[] }
  | { kind: 'product'; left: number; right: number }
  | { kind: 'sum'; children: number[]; weights: readonly number[] };

/** A node of the vtree. */
export interface Region {
  size: number;
  /** The lowest variable in it, which breaks ties between equal sizes. */
  firstVariable: number;
  vtree: Vtree;
  parent?: Region;
  left?: Region;
  /** The gates over just these variables, children first. */
  gates: number[];
  /** Those of them that the parent's products use; at the root, the circuit's root. */
  entries: number[];
}

export interface Plan {
  gates: Gate[];
  root: Region;
  /** The vtree's leaves, in coding order. */
  leaves: Region[];
  regions: Region[];
}

function leavesInOrder(root: Region, rights: Map<Region, Region>): Region[] {
  const leaves: Region[] = [];
  for (const stack = [root]; stack.length > 0; ) {
    const region = stack.pop() as Region;
    if (region.left) stack.push(rights.get(region) as Region, region.left);
    else leaves.push(region);
  }
  return leaves;
}

export function planOf(root: Unit): Plan {
  checkSmooth(root);
  checkStructuredDecomposable(root);
  const scopes = scopesOf(root);
  const gates: Gate[] = [];
  const regions = new Map<bigint, Region>();
  const rights = new Map<Region, Region>();
  type Part = { gate: number; scope: bigint };
  const regionOf = ({ scope }: Part): Region => regions.get(scope) as Region;
  const add = (gate: Gate, scope: bigint): Part => {
    regions.get(scope)?.gates.push(gates.length);
    return { gate: gates.push(gate) - 1, scope };
  };
  const join = (first: Part, second: Part): Part => {
    const [left, right, scope] = [regionOf(first), regionOf(second), first.scope | second.scope];
    if (!regions.has(scope)) {
      const firstVariable = Math.min(left.firstVariable, right.firstVariable);
      const parent = {
        size: left.size + right.size,
        firstVariable,
        vtree: { left: left.vtree, right: right.vtree },
        left,
        gates: [],
        entries: [],
      };
      regions.set(scope, parent);
      rights.set(parent, right);
      left.parent = parent;
      right.parent = parent;
    }
    if (!left.entries.includes(first.gate)) left.entries.push(first.gate);
    if (!right.entries.includes(second.gate)) right.entries.push(second.gate);
    return add({ kind: 'product', left: first.gate, right: second.gate }, scope);
  };

  const parts = new Map<Unit, Part>();
  for (const [unit, scope] of scopes) {
    if (unit.kind === 'leaf') {
      const { variable, probabilities } = unit;
      if (!regions.has(scope))
        regions.set(scope, { size: 1, firstVariable: variable, vtree: { variable }, gates: [], entries: [] });
      parts.set(unit, add({ kind: 'leaf', probabilities }, scope));
      continue;
    }
    const children = unit.children.map((child) => parts.get(child) as Part);
    if (unit.kind === 'product')
      children.sort(
        (a, b) => regionOf(b).size - regionOf(a).size || regionOf(a).firstVariable - regionOf(b).firstVariable,
      );
    parts.set(
      unit,
      unit.kind === 'sum'
        ? add({ kind: 'sum', children: children.map(({ gate }) => gate), weights: unit.weights }, scope)
        : children.reduce(join),
    );
  }
  const top = parts.get(root) as Part;
  regionOf(top).entries.push(top.gate);
  return { gates, root: regionOf(top), leaves: leavesInOrder(regionOf(top), rights), regions: [...regions.values()] };
}
