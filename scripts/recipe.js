// Bundles one of the TypeScript recipes in models/recipe, and runs it with the remaining arguments.

import { build } from 'esbuild';

const [name] = process.argv.splice(2, 1);
await build({
  entryPoints: [`models/recipe/${name}.ts`],
  bundle: true,
  platform: 'node',
  format: 'esm',
  packages: 'external',
  outfile: 'build/recipe.js',
  logLevel: 'warning',
});
await import(new URL('../build/recipe.js', import.meta.url));
