// The tiles of a block that hold a JPEG's coefficients.

import type { CodedTile } from '../format/tiles.js';
import { byteCount, bytesOf, type Image, shapeOf } from '../image.js';
import type { BandShape } from '../jpeg/band.js';
import { bandOfTile, type CoefficientTile, tileOfBand } from '../jpeg/tile.js';
import type { Model } from './models.js';
import type { EncodeSettings, Settings } from './options.js';

export async function encodeCoefficientTiles(
  images: CoefficientTile[],
  settings: EncodeSettings,
): Promise<{ tile: CodedTile; model?: Model }[]> {
  const { encodeCoefficients } = await import('./coefficients.js');
  const bands = images.map((image) => bandOfTile(image, image.coefficients));
  return (await encodeCoefficients(bands, settings)).map((coded, index) => {
    const image = images[index];
    const head = { shape: shapeOf(image), coefficients: image.coefficients };
    if (!coded || coded.bytes.length >= byteCount(image)) return { tile: { ...head, bytes: bytesOf(image.data) } };
    return { tile: { ...head, model: coded.model.id, bytes: coded.bytes }, model: coded.model };
  });
}

export async function decodeCoefficientTiles(model: Model, tiles: CodedTile[], settings: Settings): Promise<Image[]> {
  const { decodeCoefficients } = await import('./coefficients.js');
  const coded = tiles.map(({ coefficients, bytes }) => ({ shape: coefficients as BandShape, bytes }));
  return (await decodeCoefficients(model, coded, settings)).map(tileOfBand);
}
