// The exports of main.ts and em.ts in kernels/wasm. Addresses and flags are numbers; the kernels describe each.

type Procedure = (...values: number[]) => void;
type Query = (...values: number[]) => number;

export interface MainExports {
  memory: WebAssembly.Memory;
  allocate: Query;
  allocateZeros: Query;
  mark: Query;
  release: Procedure;
  encodeSymbols: Query;
  openDecoder: Procedure;

  setSweep: Procedure;
  enterNode: Procedure;
  leaveNode: Procedure;
  encodeSample: Procedure;
  decodeSample: Procedure;
  jointTerms: Query;

  addProduct: Procedure;
  addRows: Procedure;
  copyRows: Procedure;
  keepWherePositive: Procedure;
  transpose: Procedure;

  setArchitecture: Procedure;
  setLayers: Procedure;
  setLinearWeights: Procedure;
  setMemoryMultipliers: Procedure;
  setMixtureTables: Procedure;
  setSpreadWeights: Procedure;
  openPlane: Procedure;
  startEncoding: Procedure;
  startDecoding: Procedure;
  startRecording: Procedure;
  codeRow: Procedure;
  symbolsEnd: Query;

  gatherFitRows: Procedure;
  weighFitRows: Procedure;

  openPool: Procedure;
  pixelRecordBytes: Query;
  runsAdded: Query;
  runsInPool: Query;
  setKeptShare: Procedure;
  applySigmoid: Procedure;
  loadBatch: Procedure;
  passErrorGradientsBack: Procedure;
  passErrorsOn: Procedure;
  runChains: Query;
  setBatch: Procedure;
  setHeadBuffers: Procedure;
  setLeafShapes: Procedure;
  setTransitions: Procedure;
}

export interface EmExports {
  setTree: Procedure;
  passUp: Procedure;
  passDown: Procedure;
  mergeCounts: Procedure;
  fitFactors: Procedure;
  fitTransition: Procedure;
  fitLeaf: Procedure;
}
