// Decodes a written .pcz all the way to files, and compares those with what it was made from.

import { readlink } from 'node:fs/promises';
import { Container } from '../codec/container.js';
import type { DecodeSettings } from '../codec/options.js';
import type { Band } from '../codec/strips.js';
import { PczError } from '../errors.js';
import type { Entry } from '../format/entries.js';
import { writeLook } from '../format/look.js';
import { type ByteSource, readUpTo } from '../format/source.js';
import { bytesOf, sameShape } from '../image.js';
import { openFile } from './files.js';
import { NotModelled } from './image-file.js';
import type { FolderItem } from './inputs.js';
import { parseFile } from './parse.js';
import { BandCursor, restoreEntry } from './restore.js';
import { spooled } from './spool.js';

/** These come back with their samples and all else the same, but compressed anew. */
const REMADE_FORMATS = ['png', 'webp', 'tiff', 'gif'];

function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

async function sameContents(a: ByteSource, b: ByteSource, maxPixels: number): Promise<boolean> {
  const options = { maxPixels, pixelsOnly: true };
  const [first, second] = [await parseFile(a, options), await parseFile(b, options)];
  if (first instanceof NotModelled || second instanceof NotModelled || !sameShape(first.shape, second.shape))
    return false;
  if (!sameBytes(writeLook(first.look, first.recipe), writeLook(second.look, second.recipe))) return false;
  const others = (async function* (): AsyncGenerator<Band> {
    yield* second.bands();
  })();
  for await (const band of first.bands())
    if (!sameBytes(bytesOf(band.data), bytesOf((await others.next()).value.data))) return false;
  return true;
}

async function matches(container: Container, entry: Entry, cursor: BandCursor, original: ByteSource): Promise<boolean> {
  const bands = cursor.take(entry.firstImage, entry.imageCount);
  if (REMADE_FORMATS.includes(entry.format)) {
    const restored = await spooled((spool) => restoreEntry(container, entry, bands, spool.write));
    return sameContents(original, restored, container.settings.maxPixels).finally(restored.close);
  }
  let offset = 0;
  let isSame = true;
  await restoreEntry(container, entry, bands, async (bytes) => {
    isSame &&= sameBytes(bytes, await readUpTo(original, offset, bytes.length));
    offset += bytes.length;
  });
  return isSame && offset === original.size;
}

function differs(what: string): PczError {
  return new PczError('CORRUPT', `${what} did not come back the same; did it change while it was read?`);
}

export async function verifyFile(written: ByteSource, original: ByteSource, settings: DecodeSettings): Promise<void> {
  const container = await Container.open(written, settings);
  const [entry] = await container.entries();
  if (!(await matches(container, entry, new BandCursor(container.bands()), original))) throw differs('the file');
}

export async function verifyFolder(written: ByteSource, items: FolderItem[], settings: DecodeSettings): Promise<void> {
  const container = await Container.open(written, settings);
  const entries = await container.entries();
  const cursor = new BandCursor(container.bands());
  for (const [index, { name, path, stats }] of items.entries()) {
    const entry = entries[index];
    let isSame = entry?.name === name;
    if (isSame && stats.isSymbolicLink())
      isSame = sameBytes(await container.data(entry), await readlink(path, 'buffer'));
    if (isSame && stats.isFile()) {
      const original = await openFile(path);
      isSame = await matches(container, entry, cursor, original).finally(original.close);
    }
    if (!isSame) throw differs(name);
  }
}
