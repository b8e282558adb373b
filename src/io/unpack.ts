// Everything in a .pcz, as files in a folder.

import type { Container } from '../codec/container.js';
import type { Band } from '../codec/strips.js';
import type { Entry } from '../format/entries.js';
import { extensionOf } from './convert.js';
import type { Extraction } from './extract.js';
import { BandCursor, restoreEntry } from './restore.js';

const MAX_LINK_BYTES = 2 ** 16;

/** An image that has no entry is named by its index. */
export function numberedEntry(index: number): Entry {
  return {
    name: `${String(index).padStart(6, '0')}.png`,
    format: 'image',
    firstImage: index,
    imageCount: 1,
    data: new Uint8Array(0),
  };
}

/** The entries, with numbered ones for the images between them. */
export function* withNumberedImages(entries: Entry[], imageCount: number): Generator<Entry> {
  let next = 0;
  for (const entry of entries) {
    while (next < entry.firstImage) yield numberedEntry(next++);
    next += entry.imageCount;
    yield entry;
  }
  while (next < imageCount) yield numberedEntry(next++);
}

export function fileNameOf({ name, format }: Entry): string {
  return format === 'image' && extensionOf(name) !== '.png' ? `${name}.png` : name;
}

export async function extractEntry(
  container: Container,
  entry: Entry,
  bands: AsyncIterable<Band>,
  extraction: Extraction,
): Promise<void> {
  if (entry.format === 'folder') await extraction.addFolder(entry);
  else if (entry.format === 'link') extraction.addLink(entry, await container.data(entry, MAX_LINK_BYTES));
  else
    await extraction.addFile({ ...entry, name: fileNameOf(entry) }, (sink) =>
      restoreEntry(container, entry, bands, sink),
    );
}

export async function extractAll(container: Container, extraction: Extraction): Promise<void> {
  const entries = await container.entries();
  await extraction.checkFiles(entries.filter((entry) => entry.format !== 'folder').map(fileNameOf));
  const cursor = new BandCursor(container.bands());
  for (const entry of withNumberedImages(entries, container.totals.images)) {
    await extractEntry(container, entry, cursor.take(entry.firstImage, entry.imageCount), extraction);
  }
}
