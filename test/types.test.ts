import { symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { compress, decompress } from '../src/index.js';
import { expectSameImage, makeImage } from './support/images.js';
import { projectWithPcz } from './support/installed.js';

const USES = `
import { createWriteStream } from 'node:fs';
import * as pcz from 'pcz';
import sharp from 'sharp';

const raw = await sharp('a.png').raw().toBuffer({ resolveWithObject: true });
const inputs = [raw, { ...raw.info, data: raw.data }, new ImageData(2, 2)];
const writer = await pcz.createArchive();
for (const input of inputs) await Promise.all([writer.add(input), pcz.score(input), pcz.train([input])]);
const coded = await pcz.compress(new ImageData(2, 2));
const image = await pcz.decompress(coded);
const typed: pcz.Image = image;
const archive = await pcz.openArchive(new Blob([await writer.close()]));
const results = [
  await pcz.compress(typed),
  await pcz.compressFile(raw.data),
  await pcz.decompressFile(coded),
  await archive.getFile('a'),
  (await archive.getMany([1, 'a']))[0].data,
  (await pcz.loadModel('fast')).bytes,
  image.data,
];
for (const result of results) new Response(result);
new Blob(results);
new Response(new ReadableStream<ImageData>().pipeThrough(pcz.createCompressStream()));
new Blob([coded]).stream().pipeThrough(pcz.createDecompressStream());
await pcz.createArchive(createWriteStream('a.pcz'));
await pcz.createArchive(new WritableStream<Uint8Array>());
// @ts-expect-error
pcz.compress({ width: 1, height: 1, data: [1] });
`;

test('results and inputs fit the DOM, Node and sharp with no casts', () => {
  const { run, path } = projectWithPcz({ 'uses.ts': USES });
  for (const name of ['sharp', '@types']) symlinkSync(resolve('node_modules', name), path(`node_modules/${name}`));
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --types node uses.ts'.split(' ');
  expect(run(process.execPath, [resolve('node_modules/typescript/bin/tsc'), ...flags]).text).toBe('');
});

test("ImageData and sharp's raw output are images", async () => {
  const roundTrip = async (input) => decompress(await compress(input));
  const rgba = makeImage('smooth', 9, 7, 4);
  expectSameImage(await roundTrip({ width: 9, height: 7, data: Uint8ClampedArray.from(rgba.data) }), rgba);
  const deep = makeImage('smooth', 9, 7, 3, 16);
  for (const [image, space, depth] of [
    [rgba, 'srgb', 'uchar'],
    [deep, 'rgb16', 'ushort'],
  ]) {
    const pipeline = sharp(image.data, { raw: image }).toColourspace(space);
    const { data, info } = await pipeline.raw({ depth }).toBuffer({ resolveWithObject: true });
    for (const input of [
      { data, info },
      { ...info, data },
    ])
      expectSameImage(await roundTrip(input), image);
  }
  for (const depth of ['char', 'short', 'float']) {
    const raw = await sharp(rgba.data, { raw: rgba }).raw({ depth }).toBuffer({ resolveWithObject: true });
    await expect(compress(raw)).rejects.toThrow('image.depth');
  }
});
