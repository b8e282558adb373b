import type { Engine } from '../backend/engine.js';
import type { ModelData } from '../format/model-file.js';
import type { CodedTile } from '../format/tiles.js';
import type { Image } from '../image.js';
import { decodeFlowTiles, encodeFlowTiles } from './flow-tiles.js';
import { decodeTreeTiles, encodeTreeTiles } from './tree-tiles.js';

/** Each tile's bytes, or nothing for one that the model cannot code. */
export function encodeTiles(engine: Engine, model: ModelData, images: Image[]): Promise<(Uint8Array | undefined)[]> {
  return model.kind === 'tree' ? encodeTreeTiles(engine, model, images) : encodeFlowTiles(engine, model, images);
}

export function decodeTiles(engine: Engine, model: ModelData, tiles: CodedTile[]): Promise<Image[]> {
  return model.kind === 'tree' ? decodeTreeTiles(engine, model, tiles) : decodeFlowTiles(engine, model, tiles);
}
