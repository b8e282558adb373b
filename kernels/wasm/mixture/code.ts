import { scaleCdfs } from './cdf';
import { locate } from './place';
import { observeValues } from './posterior';
import { decodeValues, encodeValues } from './search';
import { shapeSeenLeaf } from './seen';
import { advanceChains, weighLeaves } from './weights';

/**
 * Codes the group's samples from their heads' `outputs`, a row each, and moves their chains on
 * through the packed `matrix`. The mean takes the first `terms` of TERMS.
 */
export function codeSamples(
  decodes: bool,
  outputs: usize,
  stride: usize,
  matrix: usize,
  terms: i32,
  hasFamiliarity: bool,
): void {
  advanceChains(matrix);
  locate(outputs, stride, terms);
  weighLeaves(outputs, stride);
  shapeSeenLeaf(hasFamiliarity);
  scaleCdfs();
  if (decodes) decodeValues();
  else encodeValues();
  observeValues();
}
