// The public API. Whatever is exported here keeps working in every later release.

export { type Archive, type ArchiveEntry, type ArchiveSource, openArchive } from './api/archive-reader.js';
export {
  type ArchiveWriter,
  type CreateArchiveOptions,
  createArchive,
  type EntryOptions,
} from './api/archive-writer.js';
export { type CompressFileOptions, compressFile } from './api/compress-file.js';
export { decompress, decompressFile } from './api/decompress.js';
export type { ArchiveTarget } from './api/targets.js';
export type { Evidence } from './circuit/circuit.js';
export type { Effort } from './codec/catalog.js';
export { type CompressOptions, compress } from './codec/compress.js';
export { type CompressStreamOptions, createCompressStream } from './codec/compress-stream.js';
export {
  createDecompressStream,
  type DecompressStream,
  type DecompressStreamOptions,
} from './codec/decompress-stream.js';
export { loadModel, type Model, type ModelSource } from './codec/models.js';
export type { Backend, DecodeOptions as DecompressOptions, Progress } from './codec/options.js';
export type { Score } from './codec/score-tiles.js';
export type { Band } from './codec/strips.js';
export { PczError, type PczErrorCode } from './errors.js';
export type { ByteSource } from './format/source.js';
export type { Image, ImageInput, OutputImage, Shape } from './image.js';
export { heatMap } from './queries/pictures.js';
export { type Inpainted, type InpaintOptions, inpaint, type Marginals, marginals } from './queries/posterior.js';
export { type SampleOptions, sample } from './queries/sample.js';
export { type ScoreOptions, score } from './queries/score.js';
export type { Structure, TrainOptions } from './train/options.js';
export type { TrainingProgress } from './train/progress.js';
export { train } from './train/train.js';
