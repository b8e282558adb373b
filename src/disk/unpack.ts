// Everything in a .pcz, as files in a folder.

import type { Container } from '../codec/container.js';
import { extensionOf } from '../files/convert/extensions.js';
import { BandCursor, numberedEntry, Restorer } from '../files/restore.js';
import type { Entry } from '../format/entries.js';
import type { Extraction } from './extract.js';

const MAX_LINK_BYTES = 2 ** 16;

/** The entries, with numbered ones for the images between them. */
function* withNumberedImages(entries: Entry[], imageCount: number): Generator<Entry> {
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
  restorer: Restorer,
  extraction: Extraction,
): Promise<void> {
  if (entry.format === 'root') await extraction.addRoot(entry);
  else if (entry.format === 'folder') await extraction.addFolder(entry);
  else if (entry.format === 'link') extraction.addLink(entry, await container.data(entry, MAX_LINK_BYTES));
  else await extraction.addFile({ ...entry, name: fileNameOf(entry) }, (sink) => restorer.restore(entry, sink));
}

export async function extractAll(container: Container, extraction: Extraction): Promise<void> {
  const entries = await container.entries();
  const restorer = new Restorer(container, entries, new BandCursor(container.bands()));
  await extraction.checkFiles(entries.filter(({ format }) => format !== 'folder' && format !== 'root').map(fileNameOf));
  for (const entry of withNumberedImages(entries, container.totals.images))
    await extractEntry(container, entry, restorer, extraction);
}
