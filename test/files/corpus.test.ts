// Real files, judged by pngjs and by a reader of chunks that shares nothing with pcz's.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, inflateSync } from 'node:zlib';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { sameBytes, workspace } from '../support/files.js';
import { pngPixels } from '../support/images.js';
import { needCorpus } from '../support/needs.js';
import { packFile, unpackFile } from '../support/round-trip.js';

function takeApart(file) {
  const parts = [];
  let at = 8;
  while (parts.at(-1)?.type !== 'IEND') {
    const type = file.toString('latin1', at + 4, at + 8);
    const end = at + 12 + file.readUInt32BE(at);
    parts.push({ type, bytes: file.subarray(at, end) });
    at = end;
  }
  const outline = parts
    .map(({ type, bytes }) => (type === 'IDAT' ? type : bytes.toString('hex')))
    .filter((part, place, all) => part !== 'IDAT' || all[place - 1] !== part);
  return { parts, outline, tail: file.toString('hex', at) };
}

/** With a palette in which each index has its own colour, equal pixels mean equal indices. */
function withTellingPalette(file) {
  const palette = Buffer.from(
    `\0\0\x03\0PLTE${Array.from({ length: 256 }, (_, index) => String.fromCharCode(index, 0, 0)).join('')}\0\0\0\0`,
    'latin1',
  );
  return Buffer.concat([
    file.subarray(0, 8),
    ...takeApart(file).parts.flatMap(({ type, bytes }) =>
      type === 'PLTE' ? [palette] : type === 'tRNS' ? [] : [bytes],
    ),
  ]);
}

function expectSamePng(back, original, name) {
  const [a, b] = [takeApart(back), takeApart(original)];
  expect([a.outline, a.tail], name).toEqual([b.outline, b.tail]);
  expect(() =>
    inflateSync(Buffer.concat(a.parts.filter(({ type }) => type === 'IDAT').map(({ bytes }) => bytes.subarray(8, -4)))),
  ).not.toThrow();
  expect(pngPixels(withTellingPalette(back)), name).toBe(pngPixels(withTellingPalette(original)));
}

test('all 162 valid PngSuite files are modelled and come back whole; the 14 corrupt ones are kept', async (context) => {
  const folder = needCorpus(context, 'pngsuite');
  const counts = { valid: 0, corrupt: 0 };
  const shown = (file) => sharp(file, { ignoreIcc: true }).flatten().toColourspace('srgb').raw().toBuffer();
  for (const name of readdirSync(folder).filter((each) => each.endsWith('.png'))) {
    const file = readFileSync(join(folder, name));
    const { taken, packed } = await packFile(file);
    const back = await unpackFile(packed);
    counts[name.startsWith('x') ? 'corrupt' : 'valid']++;
    if (name.startsWith('x')) {
      expect([taken.isFault, sameBytes(back, file)], name).toEqual([true, true]);
      continue;
    }
    expect([taken.head?.format, sameBytes(back, file)], name).toEqual(['recipe', true]);
    const remade = await packFile(file, { remake: true });
    expect(remade.taken.head?.format, name).toBe('png');
    expectSamePng(await unpackFile(remade.packed), file, name);
    expect(sameBytes(await shown(await unpackFile(packed, '.png')), await shown(file)), name).toBe(true);
  }
  expect(counts).toEqual({ valid: 162, corrupt: 14 });
});

test('the 1,134 test sprites come back identical from one archive of at most 390,000 bytes', (context) => {
  const { run, ok, list, read } = workspace();
  run('tar', ['xzf', needCorpus(context, 'sprites/test.tar.gz')]);
  ok('compress test');
  ok('decompress test.pcz -o back');
  const names = list('test').filter((name) => name.endsWith('.png'));
  expect([names.length, list('back')]).toEqual([1134, list('test')]);
  expect(names.filter((name) => !sameBytes(read(`back/${name}`), read(`test/${name}`)))).toEqual([]);
  expect(read('test.pcz').length).toBeLessThanOrEqual(390_000);
});

test("MNIST's test set takes at most 1.23 bpd with the paper's model, and comes back identical", (context) => {
  const path = needCorpus(context, 'mnist/t10k-images-idx3-ubyte.gz');
  const { ok, read } = workspace();
  ok(['compress', path, '--model', 'mnist-hclt', '-o', 'digits.pcz']);
  ok('decompress digits.pcz -o back.idx');
  expect(sameBytes(read('back.idx'), gunzipSync(readFileSync(path)))).toBe(true);
  expect((8 * read('digits.pcz').length) / 7_840_000).toBeLessThanOrEqual(1.23);
});
