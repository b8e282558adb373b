// An entry's pictures, whether it was modelled or stored.

import type { Container } from '../../codec/container.js';
import { OutputLimit } from '../../codec/output-limit.js';
import { checkImageIndex, entryOfImage, lookOfImage, pictures } from '../../codec/pictures.js';
import { joinBands } from '../../codec/strips.js';
import { PczError } from '../../errors.js';
import { ChunkReader } from '../../format/chunks.js';
import type { Entry, EntryFormat } from '../../format/entries.js';
import { type Look, showImage } from '../../format/look.js';
import { readRecipe } from '../../format/recipe.js';
import { MemoryScratch, type Scratch } from '../../format/scratch.js';
import { slice } from '../../format/segments.js';
import { type ByteSink, sourceOfBytes } from '../../format/source.js';
import { byteCount } from '../../image.js';
import { sum } from '../../numbers.js';
import { readTiff } from '../formats/tiff-directory.js';
import { rasterOutline, readRaster } from '../legacy/raster.js';
import { asDamage, openLegacy } from '../legacy/restore.js';
import { NotModelled } from '../not-modelled.js';
import type { Images } from '../part.js';
import { typeOfSource } from '../readers/index.js';
import { pnmLook } from '../readers/pnm.js';
import { tiffLook } from '../readers/tiff-layout.js';
import { cutShort } from '../reading.js';
import { restoreEntry } from '../restore.js';
import { swapped } from '../steps/swap.js';
import { imagesInFile } from '../take-apart.js';
import { canWrite, typeOfExtension } from './extensions.js';
import { type Picture, type Pictures, writePictures } from './write.js';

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
  if (entry.format === 'recipe') return readRecipe(entry, await container.description(entry)).type;
  if (entry.format === 'raster') return readRaster((await openLegacy(container, entry)).recipe, entry.imageCount).type;
  if (entry.format === 'stored') return (await typeOfSource(container.dataSource(entry)))?.name;
  return TYPES[entry.format];
}

/** A file that is asked for under an extension that it came with is never converted. */
export async function convertsTo(
  container: Container,
  entry: Entry,
  extension: string,
  own: string[],
): Promise<boolean> {
  const wanted = typeOfExtension(extension);
  if (!wanted || (own.includes(extension) && entry.format !== 'image')) return false;
  const type = await typeOfEntry(container, entry);
  // A file of a type that pcz does not know may well be what the extension says. A GeoTIFF is a TIFF, and so on.
  return type === undefined ? canWrite(wanted) : !type.endsWith(wanted);
}

/** The looks of these formats do not say what their samples mean, but the headers that they keep do. */
async function legacyMeaning(container: Container, entry: Entry): Promise<Look | undefined> {
  if (!['raster', 'text-pnm', 'tiff'].includes(entry.format)) return undefined;
  const { recipe } = await openLegacy(container, entry);
  if (entry.format === 'text-pnm') return pnmLook(recipe.counted());
  if (entry.format === 'tiff') return tiffLook(await readTiff(sourceOfBytes(recipe.rest())));
  const raster = readRaster(recipe, entry.imageCount);
  if (raster.type === 'TIFF') return tiffLook(await readTiff(rasterOutline(raster, recipe)));
  return raster.type === 'PNM' ? pnmLook(recipe.rest()) : { isSigned: raster.isSigned };
}

const legacyMeanings = new WeakMap<Entry, Look | undefined>();

export async function meaningAt(container: Container, index: number): Promise<Picture['meaning']> {
  const entries = await container.entries();
  const entry = entryOfImage(entries, index);
  if (entry && !legacyMeanings.has(entry))
    legacyMeanings.set(entry, await legacyMeaning(container, entry).catch(asDamage));
  return (entry && legacyMeanings.get(entry)) ?? lookOfImage(container, entries, index);
}

/** The images from `start` up to `end`. */
function indexedPictures(container: Container, start: number, end: number): Pictures {
  async function* each(): AsyncGenerator<Picture> {
    let index = start;
    for await (const image of pictures(container, start, end))
      yield { image, meaning: await meaningAt(container, index++) };
  }
  return { count: end - start, each };
}

function joinPictures(parts: Pictures[]): Pictures {
  async function* each(): AsyncGenerator<Picture> {
    for (const part of parts) yield* part.each();
  }
  return { count: sum(parts.map(({ count }) => count)), each };
}

/** Whether some of its slices are floats or wide integers, which have no index. */
async function hasNumbers(container: Container, entry: Entry): Promise<boolean> {
  if (entry.format !== 'recipe' || entry.hiddenCount === 0) return false;
  return readRecipe(entry, await container.description(entry)).runs.some(
    ({ isHidden, look }) => isHidden && look.numberType,
  );
}

async function* picturesOfImages({ look, bands, numbers }: Images): AsyncGenerator<Picture> {
  const reader = new ChunkReader(numbers?.chunks() ?? [], cutShort);
  const numberBytes = (numbers?.type.bits ?? 0) / 8;
  for await (const coded of joinBands(bands())) {
    const own = numbers && (await reader.read(coded.data.length * numberBytes));
    const littleEndian = own && numbers.type.isBigEndian ? swapped(own, numberBytes) : own;
    yield { image: showImage(coded, look), meaning: look, numbers: littleEndian };
  }
}

/** An entry whose images do not all have an index is restored into `scratch`, and read there. */
async function picturesOfEntry(container: Container, entry: Entry, scratch: Scratch): Promise<Pictures | NotModelled> {
  if (entry.imageCount > 0 && !(await hasNumbers(container, entry)))
    return indexedPictures(container, entry.firstImage, entry.firstImage + entry.imageCount);
  if (entry.format === 'stored' && !(await typeOfEntry(container, entry)))
    return new NotModelled('it is not an image that pcz reads');
  const start = scratch.size;
  await restoreEntry(container, entry, (bytes) => scratch.write(bytes));
  const found = await imagesInFile(slice(scratch, start), { ...container.settings, scratch, withNumbers: true });
  if (found instanceof NotModelled) return found;
  const all = found;
  new OutputLimit(container.settings).declare(sum(all.map(({ count, shape }) => count * byteCount(shape))));
  async function* each(): AsyncGenerator<Picture> {
    for (const images of all) yield* picturesOfImages(images);
  }
  return { count: sum(all.map(({ count }) => count)), each };
}

function somePictures(all: Pictures, start: number, end: number): Pictures {
  async function* each(): AsyncGenerator<Picture> {
    let place = 0;
    for await (const picture of all.each()) {
      if (place++ >= start) yield picture;
      if (place === end) return;
    }
  }
  return { count: end - start, each };
}

/** The images in some spans of indices. A lone file that was stored has its images all the same. */
export async function picturesAt(
  container: Container,
  spans: [start: number, end: number][],
  scratch: Scratch,
): Promise<Pictures> {
  const [entry] = container.content === 'file' ? await container.entries() : [];
  const isUnindexed = entry && (entry.imageCount === 0 || (await hasNumbers(container, entry)));
  const own = isUnindexed && (await picturesOfEntry(container, entry, scratch));
  return joinPictures(
    spans.map(([start, end]) =>
      !own || own instanceof NotModelled || end > own.count
        ? indexedPictures(container, start, checkImageIndex(container, end - 1) + 1)
        : somePictures(own, start, end),
    ),
  );
}

export async function onlyPicture(container: Container, entry: Entry): Promise<Picture | undefined> {
  const own = await picturesOfEntry(container, entry, new MemoryScratch());
  if (!(own instanceof NotModelled) && own.count === 1) for await (const picture of own.each()) return picture;
  return undefined;
}

/** Every image of a file, those of its stored entries in their places among the others. */
export async function allPictures(container: Container, scratch: Scratch): Promise<Pictures> {
  const parts: Pictures[] = [];
  let next = 0;
  for (const entry of (await container.entries()).filter(({ format }) => format === 'stored')) {
    const own = await picturesOfEntry(container, entry, scratch);
    if (own instanceof NotModelled) continue;
    parts.push(indexedPictures(container, next, entry.firstImage), own);
    next = entry.firstImage;
  }
  parts.push(indexedPictures(container, next, container.totals.images));
  return joinPictures(parts);
}

export async function convertEntry(
  container: Container,
  entry: Entry,
  extension: string,
  scratch: Scratch,
  sink: ByteSink,
): Promise<void> {
  const own = await picturesOfEntry(container, entry, scratch);
  if (own instanceof NotModelled)
    throw new PczError('UNSUPPORTED', `it is not converted to ${extension}, because ${own.message}`);
  await writePictures(own, extension, sink);
}
