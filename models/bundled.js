// esbuild replaces the import below with the bytes of every built-in model, so that a bundle for Node
// needs no other file. Nothing else runs it, and the comments tell other bundlers to leave it alone.

let loading = 0;
const lacksDecoder = !Uint8Array.fromBase64;

/** @type {(file: string) => Promise<Uint8Array>} */
export async function bundledModel(file) {
  // Unless it is given a target, esbuild decodes with a function that Node has only from version 25.
  if (lacksDecoder && loading++ === 0) Uint8Array.fromBase64 = (text) => Buffer.from(text, 'base64');
  try {
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ `../dist/models/${file}.js`)).default;
  } finally {
    if (lacksDecoder && --loading === 0) delete Uint8Array.fromBase64;
  }
}
