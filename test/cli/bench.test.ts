import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { download } from '../../cli/bench/data-sets.js';
import { ended, sample, workspace } from '../support/files.js';
import { fashion, makeImage, toIdx, toNpy, toPng } from '../support/images.js';
import { needCommand } from '../support/needs.js';

const idx = toIdx(fashion().slice(0, 8));

test('bench measures real sizes beside the peers, and marks what is only published', () => {
  const { ok, read } = workspace({
    'data/mnist/t10k-images-idx3-ubyte': idx,
    'data/mnist/t10k-images-idx3-ubyte.gz': gzipSync(idx),
    'data/mnist/train-images-idx3-ubyte': idx,
    'in.idx': idx,
  });
  const report = JSON.parse(ok('bench mnist --data data --json').text);
  const [own, png] = report.results;
  expect([report.images, report.results.length + report.skipped.length, png.codec]).toEqual([8, 5, 'PNG']);
  expect(report.skipped.filter(({ reason }) => !reason.includes('not on PATH'))).toEqual([]);
  ok('compress in.idx');
  expect(Math.abs(own.bytes - read('in.idx.pcz').length)).toBeLessThan(80);
  expect([own.likelihood < own.bitsPerDimension, own.bytes < png.bytes, own.peakMemoryBytes > 1e7]).toEqual([
    true,
    true,
    true,
  ]);
  expect(ok('bench mnist --data data --codecs png --limit 2').text).toMatch(
    /: 2 images[\s\S]*published, not measured here: 1\.24 bpd/,
  );
});

test('ImageNet is read both as .npz batches and as a folder, and the stand-in is labelled', () => {
  const rows = toNpy('|u1', [3, 12_288], makeImage('smooth', 64, 576, 1).data);
  const { ok, pcz } = workspace({
    'a/Imagenet64_val_npz/val_data.npz': zipSync(
      { 'labels.npy': toNpy('|u1', [3], Uint8Array.of(1, 2, 3)), 'data.npy': rows },
      { level: 0 },
    ),
    'b/valid_32x32/1.png': toPng(makeImage('smooth', 32, 32)),
    'c/test.npy': rows,
  });
  const report = (words) => JSON.parse(ok(`bench ${words} --codecs pcz --effort fast --json`).text);
  expect([report('imagenet64 --data a'), report('imagenet32 --data b')]).toMatchObject([
    { pixels: 3 * 64 * 64 },
    { pixels: 1024 },
  ]);
  expect(report('imagenet32-standin --data c').set).toContain('not the official set');
  expect(pcz('bench emnist --data a')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('name its folder with --data'),
  });
});

test('a download is kept only if its checksum holds', async () => {
  const server = createServer((request, response) =>
    request.url.endsWith('.gz') ? response.end(gzipSync(idx)) : response.writeHead(404).end(),
  );
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => server.close().closeAllConnections());
  const base = `http://127.0.0.1:${server.address().port}/`;
  const { root, list, start } = workspace();
  const fetchOne = (name, checksum) => download({ download: { base, sha256: { [name]: checksum } } }, root);
  await expect(fetchOne('bad.gz', '00')).rejects.toThrow('checksum is wrong');
  await expect(fetchOne('absent', '00')).rejects.toThrow('status 404');
  expect(await ended(start(`bench mnist --data . --download --mirror ${base}`))).toBe(1);
  await fetchOne('good.gz', createHash('sha256').update(idx).digest('hex'));
  expect(list()).toEqual(['good.gz']);
});

const reportsOf = ({ text }) => text.trim().split('\n').map(JSON.parse);

test("EMNIST's splits and ImageNet32's releases are measured apart, and CIFAR's batch is read", () => {
  const thumbnail = makeImage('smooth', 32, 32);
  const { ok } = workspace({
    'emnist/emnist-letters-test-images-idx3-ubyte': idx,
    'emnist/emnist-digits-test-images-idx3-ubyte.gz': gzipSync(toIdx(fashion().slice(0, 3))),
    'imagenet32/val_data.npz': zipSync({ 'data.npy': toNpy('|u1', [1, 3072], thumbnail.data) }),
    'imagenet32/valid_32x32/1.png': toPng(thumbnail),
    'cifar10/cifar-10-batches-bin/test_batch.bin': Buffer.concat(
      [7, 2].flatMap((label) => [Buffer.of(label), thumbnail.data]),
    ),
  });
  const headings = (name) =>
    reportsOf(ok(`bench ${name} --data . --codecs png --json`)).map(({ set, images }) => `${set}: ${images}`);
  expect(headings('emnist')).toEqual(['EMNIST test set, digits: 3', 'EMNIST test set, letters: 8']);
  expect(headings('imagenet32')).toEqual([expect.stringMatching(/2017: 1$/), expect.stringMatching(/2016: 1$/)]);
  expect(headings('cifar10')).toEqual(['CIFAR-10 test set: 2']);
});

test('a row names the model that coded it, and JPEGs are measured as files beside cjxl', async (context) => {
  needCommand(context, 'cjxl');
  const jpeg = await sharp(sample('coffee.png')).jpeg().toBuffer();
  const { ok } = workspace({ 'in/clothes.idx': idx, 'in/photo.jpg': jpeg });
  const [pictures, jpegs] = reportsOf(ok('bench in --codecs pcz,wasm,png,jxl --json'));
  const labels = ({ results }) => results.map(({ codec }) => codec);
  expect(labels(pictures)).toEqual(['pcz fashion-mnist', 'pcz fashion-mnist on wasm', 'PNG', 'JPEG XL -e 7']);
  expect(labels(jpegs)).toEqual(['pcz jpeg', 'pcz jpeg on wasm', 'JPEG XL -e 7']);
  const [own, , peer] = jpegs.results;
  expect([jpegs.inputBytes, own.share < peer.share, peer.share < 1]).toEqual([jpeg.length, true, true]);
});
