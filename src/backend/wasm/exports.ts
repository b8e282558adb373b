// The exports of the modules in kernels/wasm. Addresses and flags are numbers; the kernels describe each.

type Procedure = (...values: number[]) => void;
type Query = (...values: number[]) => number;

export interface ArenaExports {
  memory: WebAssembly.Memory;
  allocate: Query;
  allocateZeros: Query;
  mark: Query;
  release: Procedure;
}

export interface RansExports extends ArenaExports {
  encodeSymbols: Query;
  openDecoder: Procedure;
}

export interface MainExports extends RansExports {
  setSweep: Procedure;
  enterNode: Procedure;
  leaveNode: Procedure;
  encodeSample: Procedure;
  decodeSample: Procedure;
  jointTerms: Query;

  addProduct: Procedure;
  transpose: Procedure;
  gatherFitRows: Procedure;
  weighFitRows: Procedure;
}

export interface NetworkExports extends ArenaExports {
  openNetwork: Procedure;
  packNetwork: Procedure;
}

export interface MixtureExports extends NetworkExports, RansExports {
  packMatrix: Procedure;
  setTable: Procedure;
  setSteepness: Procedure;
  setChains: Procedure;
  openCoder: Procedure;
  openLearning: Procedure;
  laneOf: Query;
}

/** What a flow's coding and training share. */
export interface WalkExports extends NetworkExports {
  setArchitecture: Procedure;
  setLinearWeights: Procedure;
  setMemoryMultipliers: Procedure;
  openPlane: Query;
}

export interface FlowExports extends WalkExports, MixtureExports {
  setPixelEnds: Procedure;
  codeRasters: Query;
  codeWavefront: Query;
}

export interface BlockWalkExports extends NetworkExports {
  openBlocks: Procedure;
}

export interface BlockExports extends BlockWalkExports, MixtureExports {
  codeBlocks: Query;
}

export interface TrainingExports extends WalkExports, BlockWalkExports {
  openPool: Query;
  recordPlane: Procedure;
  runBytes: Query;
  runsAdded: Query;
  runsInPool: Query;
  recordBlocks: Query;
  blockRecordBytes: Query;

  applySigmoid: Procedure;
  narrowParameters: Procedure;
  transpose: Procedure;
  openBatch: Procedure;
  setLeafShapes: Procedure;
  setTransitions: Procedure;
  runPixels: Query;
  runBlocks: Query;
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
