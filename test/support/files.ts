import { spawn, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const PCZ = resolve('dist/node/pcz.cjs');
export const sample = (name) => resolve('corpus/samples', name);

/** A folder that lasts for one test, and the command run inside it. */
export function workspace(files = {}) {
  const root = mkdtempSync(join(tmpdir(), 'pcz-test-'));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  const path = (name) => join(root, name);
  const write = (name, content) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  const run = (command, words, options = {}) => {
    const env = { ...process.env, ...options.env };
    const { status, stdout, stderr } = spawnSync(command, words, { cwd: root, maxBuffer: 2 ** 28, ...options, env });
    return { status, stdout, text: String(stdout), stderr: String(stderr) };
  };
  const split = (words) => (typeof words === 'string' ? words.split(' ') : words);
  const pcz = (words, options) => run(process.execPath, [PCZ, ...split(words)], options);
  const must = (result) => {
    if (result.status !== 0)
      throw new Error(`exit code ${result.status}: ${result.stderr}${result.text.slice(0, 2000)}`);
    return result;
  };
  return {
    root,
    path,
    write,
    read: (name) => readFileSync(path(name)),
    list: (name = '.') => readdirSync(path(name), { recursive: true }).sort(),
    pcz,
    ok: (words, options) => must(pcz(words, options)),
    run: (command, words, options) => must(run(command, split(words), options)),
    start: (words) => spawn(process.execPath, [PCZ, ...split(words)], { cwd: root }),
  };
}

export function ended(child) {
  return new Promise((done) => child.on('close', done));
}

export async function until(condition) {
  while (!condition()) await new Promise((done) => setTimeout(done, 10));
}

export function sameBytes(a, b) {
  return (
    Buffer.compare(
      new Uint8Array(a.buffer, a.byteOffset, a.byteLength),
      new Uint8Array(b.buffer, b.byteOffset, b.byteLength),
    ) === 0
  );
}
