import { checkBytes } from '../codec/compress.js';
import { type EncodeOptions, encodeSettingsOf } from '../codec/options.js';
import { checkChoice } from '../errors.js';
import { sourceOfBytes } from '../format/source.js';
import type { Bytes } from '../image.js';

export interface CompressFileOptions extends EncodeOptions {
  /**
   * Saves a few percent more on a PNG, GIF, TIFF or WebP, which then comes back with the same
   * samples and metadata but not the same bytes. Default false.
   */
  remake?: boolean;
}

/** Compresses any file, as the command does. One that holds no image that pcz models is stored. */
export async function compressFile(bytes: Uint8Array | ArrayBuffer, options: CompressFileOptions = {}): Promise<Bytes> {
  const source = sourceOfBytes(checkBytes('bytes', bytes));
  const settings = await encodeSettingsOf(options);
  const remake = checkChoice('remake', options.remake ?? false, [false, true]);
  return (await import('../files/pack.js')).packBytes(source, settings, remake);
}
