// Codes bands of JPEG coefficients with a model.

import { PczError } from '../errors.js';
import type { BandShape, CoefficientBand } from '../jpeg/band.js';
import { type Model, modelLabel } from './models.js';
import type { EncodeSettings, Settings } from './options.js';

/** A band that gets nothing is stored. No model codes coefficients yet. */
export async function encodeCoefficients(
  bands: CoefficientBand[],
  _settings: EncodeSettings,
): Promise<({ model: Model; bytes: Uint8Array } | undefined)[]> {
  return bands.map(() => undefined);
}

export async function decodeCoefficients(
  model: Model,
  _bands: { shape: BandShape; bytes: Uint8Array }[],
  _settings: Settings,
): Promise<CoefficientBand[]> {
  throw new PczError('CORRUPT', `model ${modelLabel(model)} is not for a JPEG's coefficients`);
}
