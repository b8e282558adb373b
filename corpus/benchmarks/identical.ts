// What it costs that files come back byte for byte: in size beside `--remake`, and in memory.

import { readFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import sharp from 'sharp';
import { bytesIn, corpus, emptyFolder, filesIn, mosaic, scratch } from './support/data.js';
import { archiveBytes, pcz, roundTrip, run } from './support/processes.js';
import { cost, count, table } from './support/tables.js';

function assertIdentical(files: string[], nameOf: (file: string) => string): void {
  for (const file of files)
    if (!readFileSync(file).equals(readFileSync(join(scratch('restored'), nameOf(file)))))
      throw new Error(`${file} did not come back identical`);
}

export function identical(): void {
  const row = table('set', 'files', 'as PNG', 'identical', '`--remake`', 'difference', 'a file');
  const report = (title: string, files: string[], exact: number, remade: number): void => {
    const sizes = [files.length, bytesIn(files), exact, remade, exact - remade, (exact - remade) / files.length];
    row(title, ...sizes.map(count));
  };
  for (const name of ['photos-train', 'kodak', 'screens-test']) {
    const files: string[] = filesIn(corpus(name));
    const { bytes } = roundTrip(files);
    assertIdentical(files, basename);
    report(name, files, bytes, roundTrip(files, { flags: ['--remake'] }).bytes);
  }
  run(['tar', 'xzf', corpus('sprites', 'test.tar.gz'), '-C', emptyFolder('sprites')]);
  const sprites = scratch('sprites/test');
  const bytes = archiveBytes(sprites);
  assertIdentical(filesIn(sprites), (file) => relative(sprites, file));
  report('sprites, one archive', filesIn(sprites), bytes, archiveBytes(sprites, ['--remake']));
}

export async function largePng(): Promise<void> {
  const [width, height] = [768 * 13, 512 * 20];
  const samples = readFileSync(await mosaic(13, 20)).subarray(-3 * width * height);
  const [png, coded] = [scratch('large.png'), scratch('large.pcz')];
  await sharp(samples, { raw: { width, height, channels: 3 }, limitInputPixels: false })
    .png({ adaptiveFiltering: true })
    .toFile(png);
  const encode = pcz(['compress', png, '-o', coded], { memory: true });
  const decode = pcz(['decompress', coded, '-o', join(emptyFolder('restored'), basename(png))], { memory: true });
  assertIdentical([png], basename);
  const row = table('', 'as PNG', 'pcz', 'compress', 'decompress');
  row(`a ${width}×${height} RGB PNG`, count(bytesIn([png])), count(bytesIn([coded])), cost(encode), cost(decode));
}
