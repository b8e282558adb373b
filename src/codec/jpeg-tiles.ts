// Codes bands of coefficients with a JPEG model, a component at a time.

import type { Engine } from '../backend/engine.js';
import { MAX_LANES } from '../flow/constants.js';
import { ByteReader, ByteWriter } from '../format/bytes.js';
import type { CodedTile } from '../format/tiles.js';
import { planesOfBand } from '../jpeg/analysis.js';
import { type BandShape, type Component, type ComponentShape, MAX_COMPONENTS } from '../jpeg/band.js';
import { MIN_BLOCK_LAG } from '../jpeg/constants.js';
import { Guides, stepsOf } from '../jpeg/guides.js';
import type { BlockNetwork, JpegModel } from '../jpeg/model.js';
import { bandOfTile, type CoefficientTile, tileOfBand } from '../jpeg/tile.js';
import { range } from '../numbers.js';

/** Runs `code` for each component in turn, on the bands that have it. */
async function byComponent<Band extends { shape: BandShape }>(
  model: JpegModel,
  bands: Band[],
  code: (network: BlockNetwork, own: Band[], index: number) => Promise<void>,
): Promise<void> {
  for (const index of range(MAX_COMPONENTS)) {
    const own = bands.filter(({ shape }) => index < shape.components.length);
    if (own.length > 0) await code(model.networks[Math.min(index, 1)], own, index);
  }
}

export async function encodeJpegTiles(
  engine: Engine,
  model: JpegModel,
  tiles: CoefficientTile[],
): Promise<Uint8Array[]> {
  const bands = tiles.map((tile) => ({
    shape: tile.coefficients,
    planes: planesOfBand(bandOfTile(tile, tile.coefficients)),
    writer: new ByteWriter(),
  }));
  await byComponent(model, bands, async (network, own, index) => {
    const planes = own.map((band) => band.planes.next().value);
    for (const [place, stream] of (await engine.encodeBlocks(network, planes)).entries()) {
      const { shape, writer } = own[place];
      writer.varint(2 * planes[place].lag + Number(planes[place].hasFamiliarity));
      if (index < shape.components.length - 1) writer.counted(stream);
      else writer.bytes(stream);
    }
  });
  return bands.map(({ writer }) => writer.finish());
}

function readSettings(reader: ByteReader, { blocksWide }: ComponentShape): { lag: number; hasFamiliarity: boolean } {
  const code = reader.varint('a lag');
  const [least, most] = [Math.ceil(blocksWide / MAX_LANES), blocksWide].map((lag) => Math.max(lag, MIN_BLOCK_LAG));
  return { lag: reader.inRange('a lag', Math.floor(code / 2), least, most), hasFamiliarity: code % 2 === 1 };
}

export async function decodeJpegTiles(
  engine: Engine,
  model: JpegModel,
  tiles: CodedTile[],
): Promise<CoefficientTile[]> {
  const bands = tiles.map(({ coefficients, bytes }) => ({
    shape: coefficients as BandShape,
    reader: new ByteReader(bytes, 'a tile'),
    guides: new Guides(),
    components: [] as Component[],
  }));
  await byComponent(model, bands, async (network, own, index) => {
    const planes = own.map(({ shape: { components: shapes }, reader, guides, components }) => ({
      width: shapes[index].blocksWide,
      height: shapes[index].blocksHigh,
      steps: stepsOf(shapes[index]),
      guides: guides.next(components, shapes[index]),
      ...readSettings(reader, shapes[index]),
      stream: index < shapes.length - 1 ? reader.counted() : reader.rest(),
    }));
    for (const [place, data] of (await engine.decodeBlocks(network, planes)).entries())
      own[place].components.push({ ...own[place].shape.components[index], data });
  });
  return bands.map(tileOfBand);
}
