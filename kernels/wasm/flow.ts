// Codes planes with a flow. src/backend/wasm/exports.ts types it.

export { allocate, allocateZeros, mark, release } from './arena';
export { codeRasters, codeWavefront, laneOf, openCoder, openLearning, setPixelEnds } from './flow/coder';
export { setLinearWeights } from './flow/linear';
export { setMemoryMultipliers } from './flow/memories';
export { setArchitecture } from './flow/setup';
export { openPlane } from './flow/walk';
export { openNetwork, packNetwork } from './layers/network';
export { packMatrix } from './layers/products';
export { setTable } from './mixture/cdf';
export { setChains } from './mixture/code';
export { setSteepness } from './mixture/deltas';
export { encodeSymbols, openDecoder } from './rans';
