import type { Segment } from '../../format/segments.js';
import { type ByteSource, readUpTo } from '../../format/source.js';
import { COMPRESSION, firstOf, HORIZONTAL_DIFFERENCES, TAG, type Tiff } from '../formats/tiff-directory.js';
import { corrupt, unsupported } from '../not-modelled.js';
import { type Layer, layerOf, type Part } from '../part.js';
import type { Reading } from '../reading.js';
import { zlib } from '../undo/deflate.js';
import { undoDifferences, undoPadding, undoTranspose } from '../undo/layout.js';
import { lzw } from '../undo/lzw.js';
import { packBits } from '../undo/packbits.js';
import { type Codec, expand } from '../undo/pieces.js';
import { type Raster, samplesIn } from '../undo/samples.js';
import { within } from '../undo/splice.js';
import { checkInside, type Grid, gridOf, onlyPage, rasterOf } from './tiff-layout.js';

const NO_PREDICTOR = 1;

async function codecOf(source: ByteSource, compression: number, grid: Grid): Promise<Codec> {
  const pieceBytes = grid.pieceRows * grid.pieceRowBytes;
  if (compression === COMPRESSION.packBits) return packBits(grid.pieceRowBytes, pieceBytes);
  if (compression !== COMPRESSION.lzw) return zlib('TIFF');
  // Before TIFF 6, codes were packed as in GIF. A first code that clears the table shows which.
  const [first, second] = await readUpTo(source, grid.pieces[0][0], 2);
  return lzw({ rootBits: 8, isTiff: !(first === 0 && second & 1) }, pieceBytes);
}

/** The pieces' plain bytes, one after another. */
async function undoPieces(
  source: ByteSource,
  tiff: Tiff,
  raster: Raster,
  grid: Grid,
  reading: Reading,
): Promise<Layer> {
  const { isTiled, down, pieceRows, pieceRowBytes } = grid;
  // The last strip of a plane may be short, where a tile is padded.
  const lengthOf = (index: number): number =>
    pieceRowBytes * (isTiled ? pieceRows : Math.min(pieceRows, raster.shape.height - (index % down) * pieceRows));
  const needed = (pieces: Segment[]): Segment[] => pieces.map(([offset], index) => [offset, lengthOf(index)]);
  const compression = firstOf(tiff, TAG.compression, COMPRESSION.none);
  checkInside(source, compression === COMPRESSION.none ? needed(grid.pieces) : grid.pieces);
  if (compression === COMPRESSION.none) return within(layerOf(source), needed(grid.pieces));

  const predictor = compression === COMPRESSION.packBits ? NO_PREDICTOR : firstOf(tiff, TAG.predictor, NO_PREDICTOR);
  if (predictor !== NO_PREDICTOR && (predictor !== HORIZONTAL_DIFFERENCES || raster.bits < 8))
    throw unsupported(`TIFF predictor ${predictor} at ${raster.bits} bits`);
  const bound = { bytes: pieceRows * pieceRowBytes, error: () => unsupported('a TIFF with overfull strips') };
  const plain = await expand(layerOf(source), grid.pieces, await codecOf(source, compression, grid), reading, bound);
  if (plain.pieces.some(([, length], index) => length < lengthOf(index)))
    throw corrupt('TIFF', 'it has too little image data for its size');
  const rows = within(plain, needed(plain.pieces));
  if (predictor === NO_PREDICTOR) return rows;
  const sampleBytes = raster.bits / 8;
  const pixelBytes = (sampleBytes * raster.shape.channels) / grid.planes;
  return undoDifferences(rows, { rowBytes: pieceRowBytes, sampleBytes, pixelBytes, isBigEndian: !tiff.isLittleEndian });
}

function undoTiles(layer: Layer, height: number, grid: Grid, reading: Reading): Promise<Layer> {
  const { across, down, planeRowBytes, pieceRowBytes, pieceRows } = grid;
  const frame = undoTranspose(layer, { itemBytes: pieceRowBytes, sizes: [pieceRows, across], order: [1, 0] });
  const frameRowBytes = across * pieceRowBytes;
  const [right, below] = [frameRowBytes - planeRowBytes, (down * pieceRows - height) * frameRowBytes];
  return undoPadding(frame, { rowBytes: planeRowBytes, rows: height, right, below }, reading);
}

export async function readTiffFile(source: ByteSource, reading: Reading): Promise<Part> {
  const tiff = await onlyPage(source);
  const compression = firstOf(tiff, TAG.compression, COMPRESSION.none);
  if (!Object.values<number>(COMPRESSION).includes(compression)) throw unsupported(`TIFF compression ${compression}`);
  const raster = rasterOf(tiff, reading);
  if (firstOf(tiff, TAG.fillOrder, 1) !== 1) throw unsupported('a TIFF with its bits in reverse order');
  const { width, height } = raster.shape;
  const grid = gridOf(tiff, raster);
  const pieces = await undoPieces(source, tiff, raster, grid, reading);
  const planes = grid.isTiled ? await undoTiles(pieces, height, grid, reading) : pieces;
  const sizes = [grid.planes > 1 ? width * height : 1, grid.planes];
  return samplesIn(undoTranspose(planes, { itemBytes: raster.bits / 8, sizes, order: [1, 0] }), raster);
}
