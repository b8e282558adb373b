import type { Engine } from '../backend/engine.js';
import { multipliesPerPixel } from '../flow/model.js';
import type { ModelData } from '../format/model-file.js';
import type { CodedTile } from '../format/tiles.js';
import type { Image, Shape } from '../image.js';
import { sum } from '../numbers.js';
import { decodeFlowTiles, encodeFlowTiles } from './flow-tiles.js';
import { decodeTreeTiles, encodeTreeTiles } from './tree-tiles.js';

/** Each tile's bytes, or nothing for one that the model cannot code. */
export function encodeTiles(engine: Engine, model: ModelData, images: Image[]): Promise<(Uint8Array | undefined)[]> {
  return model.kind === 'tree' ? encodeTreeTiles(engine, model, images) : encodeFlowTiles(engine, model, images);
}

export function decodeTiles(engine: Engine, model: ModelData, tiles: CodedTile[]): Promise<Image[]> {
  return model.kind === 'tree' ? decodeTreeTiles(engine, model, tiles) : decodeFlowTiles(engine, model, tiles);
}

/** The rest of a pixel's coding costs about as much as this many of a network's multiplications. */
const PIXEL_OVERHEAD = 12_000;

/** Roughly how many multiplications coding takes: some 25 million to a millisecond. */
export function workOf(model: ModelData, shapes: Shape[]): number {
  const pixels = sum(shapes.map((shape) => shape.width * shape.height));
  if (model.kind === 'flow') return pixels * (PIXEL_OVERHEAD + Math.max(...model.networks.map(multipliesPerPixel)));
  return shapes.length * sum(model.components.map((tree) => tree.parents.length * (2 * tree.states ** 2 + 1000)));
}
