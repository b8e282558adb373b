// pcz and its peers behind one interface, from pixels in memory to bytes and back.

import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadSharp } from '#platform';
import { version } from '../../package.json';
import { openArchive } from '../../src/api/archive-reader.js';
import { createArchive } from '../../src/api/archive-writer.js';
import { writeImage } from '../../src/files/convert/write.js';
import { unpackSamples } from '../../src/files/formats/packing.js';
import { decodeWithSharp } from '../../src/files/formats/sharp.js';
import { concatenate } from '../../src/format/bytes.js';
import { blankImage, byteCount, bytesOf, type Image, type Shape } from '../../src/image.js';
import type { Setup } from './setup.js';

export interface Codec {
  label: string;
  version: string;
  encode(images: Image[]): Promise<Uint8Array[]>;
  decode(parts: Uint8Array[], shapes: Shape[]): Promise<Image[]>;
  /** In bytes, where the work is another process's and that can be measured. */
  peakMemory?(): number | undefined;
}

async function inTurn<Input, Output>(
  inputs: Input[],
  work: (input: Input, index: number) => Promise<Output>,
): Promise<Output[]> {
  const outputs: Output[] = [];
  for (const [index, input] of inputs.entries()) outputs.push(await work(input, index));
  return outputs;
}

function pczCodec({ options }: Setup): Codec {
  return {
    label: `pcz ${options.model ?? options.effort ?? 'default'}`,
    version,
    async encode(images) {
      const archive = await createArchive(undefined, options);
      for (const image of images) await archive.add(image);
      return [await archive.close()];
    },
    async decode([bytes]) {
      const images: Image[] = [];
      for await (const image of await openArchive(bytes, options)) images.push(image);
      return images;
    },
  };
}

async function sharpCodec({ codec, options }: Setup): Promise<Codec> {
  const sharp = await loadSharp();
  if (!sharp) throw new Error('the optional package "sharp" is not installed');
  sharp.concurrency(options.threads);
  sharp.cache(false);
  const encode = ({ width, height, channels, bitDepth, data }: Image): Promise<Uint8Array> => {
    if (codec === 'webp' && bitDepth === 16) throw new Error('WebP holds 8 bits only');
    const pipeline = sharp(data, { raw: { width, height, channels: channels as 1 }, limitInputPixels: false });
    if (codec === 'webp') return pipeline.webp({ lossless: true, exact: true }).toBuffer();
    const space = (bitDepth === 8 ? ['b-w', 'srgb'] : ['grey16', 'rgb16'])[channels < 3 ? 0 : 1];
    return pipeline.toColourspace(space).png({ adaptiveFiltering: true }).toBuffer();
  };
  return {
    label: codec === 'png' ? 'PNG' : 'WebP lossless',
    version: `sharp ${sharp.versions.sharp}${codec === 'webp' ? `, libwebp ${sharp.versions.webp}` : ''}`,
    encode: (images) => inTurn(images, encode),
    decode: (parts, shapes) => inTurn(parts, (bytes, index) => decodeWithSharp(codec, bytes, shapes[index])),
  };
}

/** Runs programs, and learns their peak memory from GNU time where that is installed. */
class Programs {
  peak: number | undefined;
  readonly #hasTime = spawnSync('time', ['-f', '%M', 'true']).status === 0;

  versionOf(name: string): string {
    const { error, stdout } = spawnSync(name, ['--version']);
    if (error) throw new Error(`${name} is not on PATH`);
    return `${name} ${/\d+\.\d+[\d.]*/.exec(String(stdout))?.[0]}`;
  }

  run(command: string[], input?: Uint8Array): Uint8Array {
    const [name, ...words] = this.#hasTime ? ['time', '-f', '%M', ...command] : command;
    const { status, stdout, stderr } = spawnSync(name, words, { input, maxBuffer: 2 ** 31 });
    if (status !== 0) throw new Error(`${command[0]} refuses these images`);
    if (this.#hasTime) this.peak = Math.max(this.peak ?? 0, 1024 * Number(/(\d+)\s*$/.exec(String(stderr))?.[1]));
    return stdout;
  }
}

/** One process and one file per image, by way of PNM, which costs nothing to read or write. */
function jxlCodec({ options, jxlEffort, folder }: Setup): Codec {
  const programs = new Programs();
  const threads = `--num_threads=${options.threads === 1 ? 0 : options.threads}`;
  const extension = ({ channels }: Shape): string => ['.pgm', '.pam', '.ppm', '.pam'][channels - 1];
  const coded = join(folder, 'image.jxl');
  return {
    label: `JPEG XL -e ${jxlEffort}`,
    version: programs.versionOf('cjxl'),
    encode: (images) =>
      inTurn(images, async (image) => {
        const parts: Uint8Array[] = [];
        await writeImage(image, extension(image), (bytes) => void parts.push(bytes));
        writeFileSync(join(folder, `in${extension(image)}`), concatenate(parts));
        programs.run(['cjxl', threads, '-d', '0', '-e', `${jxlEffort}`, join(folder, `in${extension(image)}`), coded]);
        return readFileSync(coded);
      }),
    decode: (parts, shapes) =>
      inTurn(parts, async (bytes, index) => {
        const shape = shapes[index];
        writeFileSync(coded, bytes);
        programs.run(['djxl', threads, coded, join(folder, `out${extension(shape)}`)]);
        const samples = readFileSync(join(folder, `out${extension(shape)}`)).subarray(-byteCount(shape));
        return { ...shape, data: unpackSamples(samples, { bits: shape.bitDepth, isBigEndian: true }) };
      }),
    peakMemory: () => programs.peak,
  };
}

/** All the samples as one stream, so no image can be read on its own. */
function xzCodec(): Codec {
  const programs = new Programs();
  return {
    label: 'xz -9, whole set',
    version: programs.versionOf('xz'),
    encode: async (images) => [
      programs.run(['xz', '-9', '-T1'], concatenate(images.map((image) => bytesOf(image.data)))),
    ],
    async decode([bytes], shapes) {
      const samples = programs.run(['xz', '-d'], bytes);
      let end = 0;
      return shapes.map((shape) => {
        const image = blankImage(shape);
        end += byteCount(shape);
        bytesOf(image.data).set(samples.subarray(end - byteCount(shape), end));
        return image;
      });
    },
    peakMemory: () => programs.peak,
  };
}

export async function openCodec(setup: Setup): Promise<Codec> {
  return { pcz: pczCodec, png: sharpCodec, webp: sharpCodec, jxl: jxlCodec, xz: xzCodec }[setup.codec](setup);
}
