// Whole processes, timed from outside.

import { spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { basename, delimiter, extname, join, relative } from 'node:path';
import { assertSame, bytesIn, emptyFolder, filesIn } from './data.js';

export const PCZ = [process.execPath, 'dist/node/pcz.cjs'];
/** Node reads these certificates as it starts, which would flatter every ratio to `node -e 0`. */
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;

/** `cores` confines the process, and all its threads, to so many. `memory` and `processor` need GNU time. */
export function run(command, { cores, memory, processor, exitCode = 0 } = {}) {
  const [name, ...words] = [
    ...(cores ? ['taskset', '-c', `0-${cores - 1}`] : []),
    ...(memory || processor ? ['time', '-f', '%U %S %M'] : []),
    ...command.map(String),
  ];
  const start = performance.now();
  const { status, error, stdout, stderr } = spawnSync(name, words, { env, maxBuffer: 2 ** 30 });
  const seconds = (performance.now() - start) / 1000;
  if (status !== exitCode) throw new Error(`${command.join(' ')} gave ${error ?? status}: ${stderr}`);
  const megabytes = memory ? (1024 * Number(/(\d+)\s*$/.exec(stderr)[1])) / 1e6 : undefined;
  const [user, system] = processor ? /([\d.]+) ([\d.]+) \d+\s*$/.exec(stderr).slice(1).map(Number) : [];
  return { seconds, processorSeconds: user + system, megabytes, stdout, stderr: String(stderr) };
}

export function pcz(words, options) {
  return run([...PCZ, ...words], options);
}

/** Compresses files in one call and restores them in another, and compares them. */
export function roundTrip(files, { flags = [], shared = [], ...options } = {}) {
  const [coded, restored] = [emptyFolder('coded'), emptyFolder('restored')];
  const encode = pcz(['compress', ...files, '--out-dir', coded, ...flags, ...shared], options);
  const decode = pcz(['decompress', ...filesIn(coded), '--out-dir', restored, ...shared], options);
  for (const file of files) assertSame(file, join(restored, basename(file)));
  return { bytes: bytesIn(filesIn(coded)), encode, decode };
}

/** The size of a folder's archive, once that is restored and compared. */
export function archiveBytes(folder, flags = []) {
  const [coded, restored] = [join(emptyFolder('coded'), 'archive.pcz'), emptyFolder('restored')];
  pcz(['compress', folder, '-o', coded, ...flags]);
  pcz(['decompress', coded, '-o', restored]);
  for (const file of filesIn(folder)) assertSame(file, join(restored, relative(folder, file)));
  return bytesIn([coded]);
}

/** Each libjxl on PATH, so that two versions can be measured in one run. */
export function jxlVersions() {
  const folders = process.env.PATH.split(delimiter).filter((folder) => existsSync(join(folder, 'cjxl')));
  if (folders.length === 0) throw new Error('cjxl is not on PATH');
  return [...new Set(folders.map((folder) => realpathSync(folder)))].map((folder) => ({
    version: /\d+\.\d+/.exec(run([join(folder, 'cjxl'), '--version']).stdout)[0],
    cjxl: join(folder, 'cjxl'),
    djxl: join(folder, 'djxl'),
  }));
}

/** One process a file each way, since the tools take no more. */
export function jxlRoundTrip({ cjxl, djxl }, effort, files, options = {}) {
  const folder = emptyFolder('jxl');
  const [coded, restored] = [join(folder, 'image.jxl'), join(folder, `image${extname(files[0])}`)];
  const threads = options.cores === 1 ? ['--num_threads=0'] : [];
  const total = { bytes: 0, encode: { seconds: 0 }, decode: { seconds: 0 } };
  for (const file of files) {
    total.encode.seconds += run([cjxl, ...threads, '-d', 0, '-e', effort, file, coded], options).seconds;
    total.decode.seconds += run([djxl, ...threads, coded, restored], options).seconds;
    total.bytes += bytesIn([coded]);
    assertSame(file, restored);
  }
  return total;
}
