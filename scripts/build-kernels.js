// Compiles the AssemblyScript kernels and gathers the WGSL into build/kernels.js.

import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';

// V8 in Node 20 inlines no WebAssembly call, and a call spills every vector register, so nearly all are inlined here.
const INLINE_UP_TO = 2000;
const COMMON_FLAGS = [
  '-O3',
  '--runtime',
  'stub',
  '--noAssert',
  '--enable',
  'simd',
  '--use',
  'abort=',
  '--disableWarning',
  '201',
  '--disableWarning',
  '112',
];

const SHARED_MEMORY_FLAGS = [
  '--enable',
  'threads',
  '--importMemory',
  '--sharedMemory',
  '--initialMemory',
  '1',
  '--maximumMemory',
  '32768',
];

async function compile(entry, flags) {
  let binary;
  const { error, stderr } = await asc.main([entry, ...COMMON_FLAGS, ...flags, '--debug', '-o', 'out.wasm'], {
    writeFile(name, contents) {
      if (name.endsWith('.wasm')) binary = contents;
    },
  });
  if (error) throw new Error(`${entry} does not compile:\n${stderr}`);
  const module = binaryen.readBinary(binary);
  module.setFeatures(binaryen.Features.All & ~binaryen.Features.GC & ~binaryen.Features.RelaxedSIMD);
  binaryen.setAlwaysInlineMaxSize(INLINE_UP_TO);
  binaryen.setOneCallerInlineMaxSize(INLINE_UP_TO);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setDebugInfo(true); // Keeps function names, for profiles.
  module.optimize();
  return Buffer.from(module.emitBinary()).toString('base64');
}

export async function buildKernels() {
  const kernels = {
    mainWasm: await compile('kernels/wasm/main.ts', []),
    emWasm: await compile('kernels/wasm/em.ts', SHARED_MEMORY_FLAGS),
    shaders: {},
  };
  for (const name of await readdir('kernels/wgsl')) {
    kernels.shaders[name.replace('.wgsl', '')] = await readFile(`kernels/wgsl/${name}`, 'utf8');
  }
  const lines = Object.entries(kernels).map(([name, value]) => `export const ${name} = ${JSON.stringify(value)};\n`);
  await mkdir('build', { recursive: true });
  await writeFile('build/kernels.js', lines.join(''));
}
