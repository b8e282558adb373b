// Bundles the benchmarks, some of which reach into src/, and runs them.

import { build } from 'esbuild';

// Two folders deep, like dist/node, so that the bundle finds the models.
const BUNDLE = new URL('../build/benchmarks/run.js', import.meta.url);

await build({
  entryPoints: ['corpus/benchmarks/run.js'],
  bundle: true,
  platform: 'node',
  format: 'esm',
  packages: 'external',
  external: ['../../models/bundled.js'],
  outfile: 'build/benchmarks/run.js',
  logLevel: 'warning',
});
await import(BUNDLE);
