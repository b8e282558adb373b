// What only files need is imported when it is needed, so that a page that shows images never loads it.

import { checkBytes } from '../codec/compress.js';
import { Container } from '../codec/container.js';
import { type DecodeOptions, decodeSettingsOf } from '../codec/options.js';
import { picture } from '../codec/pictures.js';
import { PczError } from '../errors.js';
import { MAX_HELD_BYTES, written } from '../format/chunks.js';
import type { Entry } from '../format/entries.js';
import { sourceOfBytes } from '../format/source.js';
import type { Bytes, Image, OutputImage } from '../image.js';

async function open(bytes: Uint8Array | ArrayBuffer, options: DecodeOptions): Promise<Container> {
  return Container.open(sourceOfBytes(checkBytes('bytes', bytes)), await decodeSettingsOf(options));
}

export async function bytesOfEntry(container: Container, entry: Entry): Promise<Bytes> {
  const { Restorer } = await import('../files/restore.js');
  const restorer = new Restorer(container, [entry]);
  if ((entry.size ?? entry.data.length) > MAX_HELD_BYTES)
    throw new PczError('LIMIT_EXCEEDED', 'a file of over 2 GiB is too large to hold at once');
  return written((sink) => restorer.restore(entry, sink));
}

/** The picture in a file whose images have no index, as when it was stored, if there is exactly one. */
export async function onlyPictureOf(container: Container, entry: Entry): Promise<Image | undefined> {
  const { onlyPicture } = await import('../files/convert/entry.js');
  return (await onlyPicture(container, entry))?.image;
}

export async function onlyImageOf(container: Container): Promise<Image> {
  const { content, totals } = container;
  if (totals.images === 1) return picture(container, 0);
  const image =
    content === 'file' && totals.images === 0 && (await onlyPictureOf(container, (await container.entries())[0]));
  if (image) return image;
  throw new PczError('UNSUPPORTED', `this holds ${totals.images} images, not one; read it with openArchive`);
}

/** Reads a .pcz that holds one image, in either form. */
export async function decompress(bytes: Uint8Array | ArrayBuffer, options: DecodeOptions = {}): Promise<OutputImage> {
  return (await onlyImageOf(await open(bytes, options))) as OutputImage;
}

/** Gives back the file that a .pcz was made from. One that was made from an image gives a PNG, as the command does. */
export async function decompressFile(bytes: Uint8Array | ArrayBuffer, options: DecodeOptions = {}): Promise<Bytes> {
  const container = await open(bytes, options);
  if (container.content === 'file') return bytesOfEntry(container, (await container.entries())[0]);
  if (container.content === 'images' && container.totals.images === 1)
    return bytesOfEntry(container, (await import('../files/restore.js')).numberedEntry(0));
  throw new PczError('UNSUPPORTED', 'this holds an archive or several images, not one file; read it with openArchive');
}
