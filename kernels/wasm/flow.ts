// Codes planes with a flow. src/backend/wasm/exports.ts types it.

export { allocate, allocateZeros, mark, release } from './arena';
export { codeRasters, codeWavefront, laneOf, openCoder, openLearning, setPixelEnds } from './flow/coder';
export { setLinearWeights } from './flow/linear';
export { setMemoryMultipliers } from './flow/memories';
export { openNetwork, packNetwork } from './flow/network';
export { setArchitecture } from './flow/setup';
export { openPlane } from './flow/walk';
export { packMatrix } from './layers/products';
export { setTable } from './mixture/cdf';
export { setSteepness } from './mixture/deltas';
export { encodeSymbols, openDecoder } from './rans';
