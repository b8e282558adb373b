// Makes each src/workers/NAME.worker.ts a string in a module, so that no bundler has a second file to find.

import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { build } from 'esbuild';

const SUFFIX = '.worker.ts';

/**
 * Leaves each kernel as a free name, which the module fills in from the copy that the main thread has.
 * @type {(kernels: Map<string, string>) => import('esbuild').Plugin}
 */
const sharingKernels = (kernels) => ({
  name: 'share-kernels',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^#(kernels|workers)\// }, ({ path }) => ({ path, namespace: 'shared', sideEffects: false }));
    onLoad({ filter: /^#workers/, namespace: 'shared' }, () => ({ contents: 'export default undefined' }));
    onLoad({ filter: /^#kernels/, namespace: 'shared' }, ({ path }) => {
      kernels.set(path, path.replace(/\W/g, '$'));
      return { contents: `export default ${kernels.get(path)}` };
    });
  },
});

/** @type {(name: string, options: import('esbuild').BuildOptions) => Promise<string[]>} */
async function buildWorker(name, options) {
  const kernels = new Map();
  const { outputFiles, metafile } = await build({
    ...options,
    entryPoints: [`src/workers/${name}${SUFFIX}`],
    plugins: [sharingKernels(kernels)],
    write: false,
  });
  const script = outputFiles[0].text;
  const used = [...kernels].filter(([, variable]) => script.includes(variable)).sort();
  const imports = used.map(([path, variable]) => `import ${variable} from '${path}';\n`);
  const parts = used.map(([, variable]) => `'var ${variable}=' + JSON.stringify(${variable}) + ';'`);
  await writeFile(
    `build/workers/${options.platform}/${name}.js`,
    `${imports.join('')}export default () => ${[`"'use strict';"`, ...parts, JSON.stringify(script)].join(' + ')};\n`,
  );
  return Object.keys(metafile.inputs);
}

/**
 * Builds every worker for one platform, and lists the files that went into them.
 * @type {(options: import('esbuild').BuildOptions) => Promise<string[]>}
 */
export async function buildWorkers(options) {
  await mkdir(`build/workers/${options.platform}`, { recursive: true });
  const files = (await readdir('src/workers')).filter((file) => file.endsWith(SUFFIX));
  return (await Promise.all(files.map((file) => buildWorker(file.slice(0, -SUFFIX.length), options)))).flat();
}
