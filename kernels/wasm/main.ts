// Everything that runs in one thread's private memory. src/backend/wasm/exports.ts types it.

export { allocate, allocateZeros, mark, release } from './arena';
export { loadBatch, passErrorGradientsBack, passErrorsOn, setBatch, setHeadBuffers } from './flow/batch';
export { runChains, setTransitions } from './flow/chain';
export { codeRow, openPlane, startDecoding, startEncoding, startRecording, symbolsEnd } from './flow/coder';
export { applySigmoid } from './flow/curves';
export { gatherFitRows, weighFitRows } from './flow/fit';
export { setSpreadWeights } from './flow/inputs';
export { setLeafShapes } from './flow/leaves';
export { setLinearWeights } from './flow/linear';
export { setMemoryMultipliers } from './flow/memories';
export { setMixtureTables } from './flow/mixture';
export { setLayers } from './flow/network';
export { openPool, pixelRecordBytes, runsAdded, runsInPool, setKeptShare } from './flow/records';
export { setArchitecture } from './flow/setup';
export { addProduct, addRows, copyRows, keepWherePositive, transpose } from './matrix';
export { encodeSymbols, openDecoder } from './rans';
export { jointTerms } from './tree/information';
export { decodeSample, encodeSample, enterNode, leaveNode, setSweep } from './tree/sweep';
