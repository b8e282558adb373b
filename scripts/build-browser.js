// Builds dist/browser with a module for each source file, so that a page's bundler can drop those it does not use.

import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { parse, tokTypes } from 'acorn';
import { build, transform } from 'esbuild';

const NOT_ASCII = /[\u0080-\uffff]/;

/** @type {(input: string) => string} */
function outputPath(input) {
  return input
    .replace(/^(src|build)\//, 'dist/browser/')
    .replace('workers/browser/', 'workers/')
    .replace(/\.ts$/, '.js');
}

/**
 * The inside of a template literal for `text`. Minifiers turn an escape such as "\x89" into a character,
 * which a page in another charset reads as two; some fold a plain `fromCharCode` too, but none a typed array.
 * @type {(text: string) => string}
 */
function asciiTemplate(text) {
  return JSON.stringify(text)
    .slice(1, -1)
    .replace(/[`$]/g, '\\$&')
    .replace(
      new RegExp(NOT_ASCII, 'g'),
      (character) => `\${String.fromCharCode(...Uint16Array.of(${character.charCodeAt(0)}))}`,
    );
}

/** @type {(code: string, importPaths: Map<string, string>) => string} */
function rewriteStrings(code, importPaths) {
  const tokens = [];
  parse(code, { ecmaVersion: 'latest', sourceType: 'module', onToken: tokens });
  return tokens.reduceRight((result, { type, value, start, end }, at) => {
    const replaceBy = (text) => result.slice(0, start) + text + result.slice(end);
    if (type === tokTypes.string && importPaths.has(value)) return replaceBy(JSON.stringify(importPaths.get(value)));
    if (type === tokTypes.string && NOT_ASCII.test(value)) {
      const isKey =
        tokens[at + 1].type === tokTypes.colon && [tokTypes.braceL, tokTypes.comma].includes(tokens[at - 1].type);
      return replaceBy(isKey ? `[\`${asciiTemplate(value)}\`]` : `\`${asciiTemplate(value)}\``);
    }
    return type === tokTypes.template && NOT_ASCII.test(value) ? replaceBy(asciiTemplate(value)) : result;
  }, code);
}

/** @type {(options: import('esbuild').BuildOptions) => Promise<void>} */
export async function buildBrowser(options) {
  const { metafile } = await build({ ...options, packages: 'external', outdir: 'dist/browser', write: false });
  for (const [input, { imports }] of Object.entries(metafile.inputs)) {
    const output = outputPath(input);
    const from = (path) => posix.relative(posix.dirname(output), outputPath(path)).replace(/^(?!\.)/, './');
    const own = imports.filter(({ external }) => !external).map(({ original, path }) => [original, from(path)]);
    const { code } = await transform(await readFile(input, 'utf8'), { loader: 'ts', target: options.target });
    await mkdir(posix.dirname(output), { recursive: true });
    await writeFile(output, rewriteStrings(code, new Map(own)));
  }
}
