// Writes one entry as it was, or converted to the type that an output's extension names.

import type { Container } from '../codec/container.js';
import { pictures } from '../codec/pictures.js';
import { joinBands } from '../codec/strips.js';
import { PczError } from '../errors.js';
import type { Entry, EntryFormat } from '../format/entries.js';
import { readLook, showImage } from '../format/look.js';
import type { ByteSink } from '../format/source.js';
import type { Image } from '../image.js';
import { typeOfExtension, writeImages } from './convert.js';
import { NotModelled } from './image-file.js';
import { HEAD_BYTES, parseFile, typeNameOf } from './parse.js';
import { readRasterType } from './raster-restore.js';
import { restoreEntry } from './restore.js';
import { spooled } from './spool.js';

const TYPES: Partial<Record<EntryFormat, string>> = {
  image: 'PNG',
  png: 'PNG',
  'text-pnm': 'PNM',
  webp: 'WebP',
  tiff: 'TIFF',
  gif: 'GIF',
};

/** The type of the file that the entry restores to, if it is one that pcz knows. */
export async function typeOfEntry(container: Container, entry: Entry): Promise<string | undefined> {
  if (entry.format === 'raster') return readRasterType(readLook(await container.data(entry)).recipe);
  if (entry.format !== 'stored') return TYPES[entry.format];
  const { value: head } = await container.dataChunks(entry).next();
  return typeNameOf(head.subarray(0, HEAD_BYTES));
}

/** A file that is asked for under the extension that it came with is never converted. */
export async function convertsTo(
  container: Container,
  entry: Entry,
  extension: string,
  ownExtension: string,
): Promise<boolean> {
  const wanted = typeOfExtension(extension);
  if (!wanted || (extension === ownExtension && entry.format !== 'image')) return false;
  return wanted !== (await typeOfEntry(container, entry));
}

/** A file may have been stored only because it was too small to gain from a model. */
async function convertStored(container: Container, entry: Entry, extension: string, sink: ByteSink): Promise<void> {
  const source = await spooled((spool) => writeEntryAs(container, entry, undefined, spool.write));
  try {
    const file = await parseFile(source, { maxPixels: container.settings.maxPixels, pixelsOnly: true });
    if (file instanceof NotModelled)
      throw new PczError('UNSUPPORTED', `it is not converted to ${extension}, because ${file.message}`);
    const shown = async function* (): AsyncGenerator<Image> {
      for await (const image of joinBands(file.bands())) yield showImage(image, file.look);
    };
    await writeImages(shown(), file.count, extension, sink);
  } finally {
    await source.close();
  }
}

export function writeEntryAs(
  container: Container,
  entry: Entry,
  extension: string | undefined,
  sink: ByteSink,
): Promise<void> {
  const [start, end] = [entry.firstImage, entry.firstImage + entry.imageCount];
  if (!extension) return restoreEntry(container, entry, container.bands(start, end), sink);
  if (entry.format === 'stored') return convertStored(container, entry, extension, sink);
  return writeImages(pictures(container, start, end), entry.imageCount, extension, sink);
}
