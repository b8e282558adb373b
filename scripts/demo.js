// Compresses the samples with the command, restores them, and compares them with a second reader.

import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PNG } from 'pngjs';

const folder = mkdtempSync(join(tmpdir(), 'pcz-demo-'));
const pcz = (...words) => execFileSync(process.execPath, ['dist/node/pcz.cjs', ...words], { stdio: 'inherit' });

try {
  for (const name of ['coffee.png', 'screenshot.png', 'fashion-100.idx']) {
    const isPng = name.endsWith('.png');
    const contentOf = (path) => (isPng ? PNG.sync.read(readFileSync(path)).data : readFileSync(path));
    pcz('compress', `corpus/samples/${name}`, '--out-dir', folder);
    pcz('decompress', join(folder, `${name}.pcz`), '-q');
    deepStrictEqual(contentOf(join(folder, name)), contentOf(`corpus/samples/${name}`));
    console.log(`  restored, and every ${isPng ? 'pixel' : 'byte'} is the same`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
