// Records pixels and finds a flow's gradient on them. src/backend/wasm/exports.ts types it.

export { allocate, allocateZeros, mark, release } from './arena';
export { setLinearWeights } from './flow/linear';
export { setMemoryMultipliers } from './flow/memories';
export { setArchitecture } from './flow/setup';
export { openPlane } from './flow/walk';
export { openNetwork, packNetwork } from './layers/network';
export { transpose } from './matrix';
export { backwardBatch, forwardBatch, openBatch } from './training/batch';
export { runChains, setTransitions } from './training/chain';
export { applySigmoid } from './training/curves';
export { narrowParameters } from './training/floats';
export { setLeafShapes } from './training/leaves';
export { openPool, recordPlane, runBytes, runsAdded, runsInPool } from './training/recorder';
