// Trees, and the float arithmetic of fitting and training. src/backend/wasm/exports.ts types it.

export { allocate, allocateZeros, mark, release } from './arena';
export { gatherFitRows, weighFitRows } from './fit-rows';
export { addProduct, transpose } from './matrix';
export { encodeSymbols, openDecoder } from './rans';
export { jointTerms } from './tree/information';
export { decodeSample, encodeSample, enterNode, leaveNode, setSweep } from './tree/sweep';
