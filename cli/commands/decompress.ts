import { rm } from 'node:fs/promises';
import { basename } from 'node:path';
import { checkImageIndex, noSuchEntry } from '../../src/codec/archive-reader.js';
import { Container } from '../../src/codec/container.js';
import { type DecodeSettings, decodeSettingsOf } from '../../src/codec/options.js';
import { pictures } from '../../src/codec/pictures.js';
import { salvage } from '../../src/codec/salvage.js';
import { PczError } from '../../src/errors.js';
import type { ByteSink, ByteSource } from '../../src/format/source.js';
import { extensionOf, typeOfExtension, writeImages } from '../../src/io/convert.js';
import { type Extraction, extractInto } from '../../src/io/extract.js';
import { type FileTraits, failingTo } from '../../src/io/files.js';
import { openInput, STANDARD_STREAM } from '../../src/io/inputs.js';
import { bandsToPng } from '../../src/io/restore.js';
import { convertsTo, writeEntryAs } from '../../src/io/restore-as.js';
import { extractAll, fileNameOf } from '../../src/io/unpack.js';
import { extractSalvaged } from '../../src/io/unpack-salvage.js';
import { commonOptions, defineCommand, type FlagsOf, MODEL_FLAG, OUTPUT_FLAGS, wrongCall } from '../flags.js';
import { nameOfInput, type Outcome, progressFor, runJobs } from '../jobs.js';
import {
  checkOutputFlags,
  claimOutput,
  EXTENSION,
  goesToStdout,
  isDevice,
  outputPath,
  writeOutput,
} from '../outputs.js';
import { traitsOf } from '../sources.js';
import { plural } from '../terminal.js';

const FLAGS = {
  ...OUTPUT_FLAGS,
  model: { ...MODEL_FLAG, describe: 'The .pczm file, if the input needs one that is not built in' },
  index: {
    type: 'number',
    requiresArg: true,
    conflicts: ['entry', 'salvage', 'rm'],
    describe: 'Read only this image, counting from 0',
  },
  entry: {
    type: 'string',
    requiresArg: true,
    conflicts: ['salvage', 'rm'],
    describe: 'Read only the entry of this name',
  },
  salvage: { type: 'boolean', conflicts: 'rm', describe: 'Extract what is left of a damaged file into a folder' },
  rm: { type: 'boolean', describe: 'Remove the input once the output is on disk' },
} as const;

type Flags = FlagsOf<typeof FLAGS>;

/** What to write: one file, or else a folder. */
interface Plan {
  usualPath(): string;
  traits?: FileTraits;
  /** Whether the output lacks something that the input has. */
  isPartial?: boolean;
  file?(sink: ByteSink): Promise<void>;
  folder?(extraction: Extraction): Promise<void>;
}

function stem(input: string): string {
  if (extensionOf(input) === EXTENSION) return input.slice(0, -EXTENSION.length);
  throw new PczError('IO', `${input} does not end in ${EXTENSION}, so name the output with -o`);
}

async function planEntry(container: Container, name: string, extension: string): Promise<Plan> {
  const entry = (await container.entries()).find((each) => each.name === name);
  if (!entry || container.content === 'file') throw noSuchEntry(name);
  if (entry.format === 'folder' || entry.format === 'link')
    throw new PczError('UNSUPPORTED', `"${name}" is a ${entry.format}; --entry reads one file`);
  const wanted = (await convertsTo(container, entry, extension, extensionOf(name))) ? extension : undefined;
  const usualPath = (): string => `./${basename(fileNameOf(entry))}`;
  return {
    usualPath,
    traits: { mode: entry.mode, modified: entry.modified },
    file: (sink) => writeEntryAs(container, entry, wanted, sink),
  };
}

async function plan(container: Container, input: string, flags: Flags): Promise<Plan> {
  const extension = extensionOf(flags.output ?? '');
  const count = container.totals.images;
  const asImages = (start: number, end: number) => (sink: ByteSink) =>
    writeImages(pictures(container, start, end), end - start, extension || '.png', sink);
  if (flags.entry !== undefined) return planEntry(container, flags.entry, extension);
  if (flags.index !== undefined) {
    const index = checkImageIndex(container, flags.index);
    return { usualPath: () => `${stem(input)}.${index}.png`, file: asImages(index, index + 1) };
  }
  const traits = await traitsOf(input);
  const usualPath = (): string => stem(input);
  if (container.content === 'file') {
    const [entry] = await container.entries();
    const converts = await convertsTo(container, entry, extension, `.${entry.name}`);
    return {
      usualPath,
      traits,
      isPartial: converts,
      file: (sink) => writeEntryAs(container, entry, converts ? extension : undefined, sink),
    };
  }
  if (container.content === 'images' && count === 1) {
    const asPng = (sink: ByteSink): Promise<void> => bandsToPng(container.bands(), sink);
    const file = (typeOfExtension(extension) ?? 'PNG') === 'PNG' ? asPng : asImages(0, 1);
    return { usualPath: () => `${stem(input).replace(/\.png$/i, '')}.png`, traits, file };
  }
  if (typeOfExtension(extension) === 'NPY' && count > 0)
    return { usualPath, traits, isPartial: container.totals.entries > 0, file: asImages(0, count) };
  return { usualPath, folder: (extraction) => extractAll(container, extraction) };
}

function needsFolder(output: string): void {
  if (output === STANDARD_STREAM)
    throw new PczError(
      'UNSUPPORTED',
      'this gives several files; name a folder with -o, or pick one with --entry or --index',
    );
}

async function salvageOne(input: string, source: ByteSource, settings: DecodeSettings, flags: Flags): Promise<Outcome> {
  const salvaged = await salvage(source, settings);
  const name = input === STANDARD_STREAM ? 'file' : basename(input).replace(/\.pcz$/i, '');
  const output = await outputPath(flags, input, () =>
    salvaged.container.content === 'file' ? `${stem(input)}.salvaged` : stem(input),
  );
  needsFolder(output);
  let lost: string[] = [];
  const { notes, bytesWritten } = await extractInto(
    output,
    { overwrite: flags.force === true, sync: false },
    async (extraction) => {
      lost = await extractSalvaged(salvaged, name, extraction);
    },
  );
  return {
    summary: `${nameOfInput(input)} -> ${output}: salvaged ${plural(bytesWritten, 'byte')}${lost.length > 0 ? '' : '; nothing was lost'}`,
    json: { output, outputBytes: bytesWritten, lost },
    notes: [...notes, ...lost.map((what) => ({ message: `lost ${what}`, isWarning: true }))],
    hasFailed: lost.length > 0,
  };
}

async function decompressOne(
  input: string,
  inputs: string[],
  source: ByteSource,
  settings: DecodeSettings,
  flags: Flags,
): Promise<Outcome> {
  const container = await Container.open(source, settings).catch((error) => {
    throw error.code === 'TRUNCATED'
      ? new PczError('TRUNCATED', `${error.message}; --salvage extracts what is left`)
      : error;
  });
  const { usualPath, traits, isPartial, file, folder } = await plan(container, input, flags);
  const output = await outputPath(flags, input, usualPath);
  const removes = flags.rm === true && input !== STANDARD_STREAM;
  if (removes && (isPartial || (await isDevice(output))))
    throw wrongCall('--rm cannot go with a conversion or a device, which do not keep everything');
  await claimOutput(output, inputs);
  if (folder) needsFolder(output);
  const extraction = folder && (await extractInto(output, { overwrite: flags.force === true, sync: removes }, folder));
  const outputBytes = file
    ? await writeOutput(output, { ...traits, force: flags.force, sync: removes }, file)
    : (extraction?.bytesWritten ?? 0);
  if (removes) await rm(input).catch(failingTo('remove', input));
  const summary = `${nameOfInput(input)} -> ${output === STANDARD_STREAM ? 'standard output' : output}: ${plural(outputBytes, 'byte')}`;
  return { summary, json: { output, inputBytes: source.size, outputBytes }, notes: extraction?.notes };
}

export const decompress = defineCommand({
  name: 'decompress',
  inputs: '<.pcz files...>',
  summary: 'Restore files and folders, or single images from them',
  flags: FLAGS,
  examples: [
    ['pcz decompress photo.png.pcz', 'Writes photo.png'],
    ['pcz decompress photo.png.pcz -o photo.tiff', 'Converts, if no sample is lost'],
    ['pcz decompress scans.pcz --entry 2020/a.png', 'One file from an archive'],
    ['pcz decompress digits.pcz --index 7 -o 7.png', 'One image from a collection'],
  ],
  async run(inputs, flags) {
    checkOutputFlags(inputs, flags);
    if (flags.index !== undefined && !(Number.isInteger(flags.index) && flags.index >= 0))
      throw wrongCall('--index takes a whole number from 0');
    const shared = await decodeSettingsOf({ ...commonOptions(flags), model: flags.model });
    await runJobs(inputs, flags, shared.threads + 1, goesToStdout(flags, inputs[0]), async (input) => {
      const settings = { ...shared, onProgress: progressFor(input, flags) };
      const source = await openInput(input);
      return (
        flags.salvage
          ? salvageOne(input, source, settings, flags)
          : decompressOne(input, inputs, source, settings, flags)
      ).finally(source.close);
    });
  },
});
