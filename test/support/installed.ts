import { cpSync } from 'node:fs';
import { workspace } from './files.js';

/** A project that has the built package in its node_modules, without the optional dependencies. */
export function projectWithPcz(files) {
  const project = workspace({ 'package.json': '{"type":"module"}', ...files });
  for (const name of ['package.json', 'dist', 'models'])
    cpSync(name, project.path(`node_modules/pcz/${name}`), { recursive: true });
  cpSync('node_modules/fflate', project.path('node_modules/fflate'), { recursive: true });
  return project;
}
