// The command's work without its process, for tests that try thousands of files.

import { Container } from '../../src/codec/container.js';
import { decodeSettingsOf, encodeSettingsOf } from '../../src/codec/options.js';
import { sourceOfBytes } from '../../src/format/source.js';
import { pack, packableFile } from '../../src/io/pack.js';
import { parseFile } from '../../src/io/parse.js';
import { bandsToPng } from '../../src/io/restore.js';
import { writeEntryAs } from '../../src/io/restore-as.js';

async function collect(write) {
  const parts = [];
  await write((bytes) => void parts.push(bytes));
  return Buffer.concat(parts);
}

export async function packFile(bytes, options = {}) {
  const source = sourceOfBytes(bytes);
  const parsed = await parseFile(source, { maxPixels: 2 ** 20, pixelsOnly: false, ...options });
  const settings = await encodeSettingsOf({ effort: 'fast' });
  return { parsed, packed: await collect((sink) => pack(packableFile(source, parsed, ''), sink, settings)) };
}

export async function unpackFile(packed, extension, options = {}) {
  const container = await Container.open(sourceOfBytes(packed), await decodeSettingsOf(options));
  // Damage to the first byte can make any file look like the compact form.
  if (container.content !== 'file') return collect((sink) => bandsToPng(container.bands(), sink));
  const [entry] = await container.entries();
  return collect((sink) => writeEntryAs(container, entry, extension, sink));
}
