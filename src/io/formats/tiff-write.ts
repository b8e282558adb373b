import { deflateSync } from 'node:zlib';
import { onlyImage } from '../../codec/strips.js';
import { PczError } from '../../errors.js';
import { paletteOrder } from '../../format/look.js';
import { sourceOfBytes } from '../../format/source.js';
import { byteCount, type Image, rowsOf } from '../../image.js';
import { range } from '../../numbers.js';
import type { RestoreJob } from '../image-file.js';
import { packRows, remap } from '../samples.js';
import { LONG, numbersOf, readTiff, SHORT, setNumbers, TAG, type Tiff, writeTiff } from './tiff-directory.js';

const DEFLATE = 8;
const HORIZONTAL_DIFFERENCES = 2;
const STRIP_BYTES = 2 ** 18;
const MAX_TIFF_BYTES = 2 ** 32 - 2 ** 27;

function differences({ data, width, channels }: Image): Image['data'] {
  const result = data.slice();
  for (let start = 0; start < data.length; start += width * channels) {
    for (let at = start + channels; at < start + width * channels; at++) result[at] -= data[at - channels];
  }
  return result;
}

/** Adds the image, as deflated strips, to fields that already describe it. */
function withStrips(tiff: Tiff, image: Image): Uint8Array {
  if (byteCount(image) > MAX_TIFF_BYTES) throw new PczError('UNSUPPORTED', 'a TIFF cannot hold 4 GiB');
  const bits = numbersOf(tiff, TAG.bits)[0] ?? 1;
  if (!(image.bitDepth === 8 ? [1, 2, 4, 8] : [16]).includes(bits))
    throw new PczError('CORRUPT', "a TIFF's fields do not fit its image");
  const isPalette = tiff.directory.has(TAG.colourMap) && numbersOf(tiff, TAG.photometric)[0] === 3;
  const data =
    numbersOf(tiff, TAG.sampleFormat)[0] === 2 && !isPalette
      ? image.data.map((sample) => sample ^ (1 << (bits - 1)))
      : image.data;
  const predicts = bits >= 8 && !isPalette;
  const rows = Math.ceil(STRIP_BYTES / byteCount({ ...image, height: 1 }));
  const strips = range(Math.ceil(image.height / rows)).map((index) => {
    const strip = rowsOf({ ...image, data }, index * rows, rows);
    return deflateSync(
      packRows(predicts ? differences(strip) : strip.data, image.width * image.channels, {
        bits,
        isBigEndian: !tiff.isLittleEndian,
      }),
    );
  });
  setNumbers(tiff, TAG.compression, SHORT, [DEFLATE]);
  setNumbers(tiff, TAG.planar, SHORT, [1]);
  setNumbers(tiff, TAG.rowsPerStrip, LONG, [Math.min(rows, image.height)]);
  setNumbers(
    tiff,
    TAG.stripBytes,
    LONG,
    strips.map((strip) => strip.length),
  );
  if (predicts) setNumbers(tiff, TAG.predictor, SHORT, [HORIZONTAL_DIFFERENCES]);
  return writeTiff(tiff, strips, TAG.stripOffsets);
}

export function encodeTiff(image: Image): Uint8Array {
  const tiff: Tiff = { isLittleEndian: true, directory: new Map() };
  setNumbers(tiff, TAG.width, LONG, [image.width]);
  setNumbers(tiff, TAG.height, LONG, [image.height]);
  setNumbers(tiff, TAG.bits, SHORT, range(image.channels).fill(image.bitDepth));
  setNumbers(tiff, TAG.photometric, SHORT, [image.channels < 3 ? 1 : 2]);
  setNumbers(tiff, TAG.channels, SHORT, [image.channels]);
  if (image.channels % 2 === 0) setNumbers(tiff, TAG.extraSamples, SHORT, [2]);
  return withStrips(tiff, image);
}

export async function restoreTiff({ look, recipe, bands, sink }: RestoreJob): Promise<void> {
  const tiff = await readTiff(sourceOfBytes(recipe.rest())).catch((error: Error) => recipe.fail(error.message));
  const image = await onlyImage(bands);
  remap(image.data, look.colours && paletteOrder(look));
  await sink(withStrips(tiff, image));
}
