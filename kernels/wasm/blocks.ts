// Codes planes of JPEG blocks. src/backend/wasm/exports.ts types it.

export { allocate, allocateZeros, mark, release } from './arena';
export { codeBlocks, openCoder, openLearning } from './blocks/coder';
export { laneOf, openBlocks } from './blocks/plane';
export { openNetwork, packNetwork } from './layers/network';
export { packMatrix } from './layers/products';
export { setTable } from './mixture/cdf';
export { setChains } from './mixture/code';
export { setSteepness } from './mixture/deltas';
export { encodeSymbols, openDecoder } from './rans';
