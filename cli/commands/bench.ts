import { EFFORTS } from '../../src/codec/catalog.js';
import { modelLabel } from '../../src/codec/models.js';
import { encodeSettingsOf } from '../../src/codec/options.js';
import { checkChoice, checkInteger, PczError } from '../../src/errors.js';
import { showImage } from '../../src/format/look.js';
import type { Image } from '../../src/image.js';
import { sum } from '../../src/numbers.js';
import { DATA_SETS, download, findFiles, folderOf } from '../bench/data-sets.js';
import { describeMachine, likelihoodOf, measureApart, printReport, type Report } from '../bench/run.js';
import { CODEC_NAMES } from '../bench/setup.js';
import { commonOptions, defineCommand, MODEL_FLAG, NUMBER_FLAG, wrongCall } from '../flags.js';
import { imagesIn } from '../images.js';
import { printResult, showProgress } from '../terminal.js';

const TEXT_FLAG = { type: 'string', requiresArg: true } as const;

async function readPictures(paths: string[], limit: number, maxPixels: number): Promise<Image[]> {
  const images: Image[] = [];
  for await (const { coded, look } of imagesIn(paths, maxPixels))
    if (images.push(showImage(coded, look)) === limit) break;
  if (images.length === 0) throw new PczError('INVALID_IMAGE', 'there are no images to measure');
  return images;
}

export const bench = defineCommand({
  name: 'bench',
  inputs: `<files, folders, or one of ${DATA_SETS.map(({ name }) => name).join(', ')}>`,
  summary: 'Measure size, speed and memory beside PNG, WebP, JPEG XL and xz, on one thread unless told',
  flags: {
    model: { ...MODEL_FLAG, describe: "A built-in model's name or a .pczm file" },
    effort: { choices: EFFORTS, requiresArg: true, describe: 'Which general model to use' },
    data: { ...TEXT_FLAG, describe: "A data set's folder [default: under $PCZ_CORPUS, or else ~/.cache/pcz]" },
    download: { type: 'boolean', describe: 'Fetch the data set, where its terms allow' },
    mirror: { ...TEXT_FLAG, implies: 'download', describe: 'Fetch from this URL instead' },
    limit: { ...NUMBER_FLAG, describe: 'Use only the first so many images' },
    codecs: { ...TEXT_FLAG, default: CODEC_NAMES.join(), describe: 'Which to measure' },
    'jxl-effort': { ...NUMBER_FLAG, default: 7, describe: "cjxl's -e" },
    runs: { ...NUMBER_FLAG, default: 1, describe: 'Timed runs after the checked one' },
  },
  examples: [
    ['pcz bench kodak --download', 'A standard set'],
    ['pcz bench imagenet32 --data ~/Imagenet32_val_npz', 'One that you fetched yourself'],
    ['pcz bench scans/ --effort fast --json', 'Your own files'],
  ],
  async run(inputs, flags) {
    const codecs = flags.codecs.split(',').map((name) => checkChoice('--codecs', name, CODEC_NAMES));
    const [runs, jxlEffort] = [
      checkInteger('--runs', flags.runs, 1, 1000),
      checkInteger('--jxl-effort', flags['jxl-effort'], 1, 10),
    ];
    const limit = checkInteger('--limit', flags.limit ?? 2 ** 31, 1, 2 ** 31);
    const options = { ...commonOptions(flags), threads: flags.threads ?? 1, model: flags.model, effort: flags.effort };
    const settings = await encodeSettingsOf(options);

    const set = inputs.length === 1 ? DATA_SETS.find(({ name }) => name === inputs[0]) : undefined;
    if (!set && (flags.download || flags.data !== undefined))
      throw wrongCall('--data and --download go with the name of one data set');
    if (set && flags.download) await download(set, await folderOf(set, flags.data), flags.mirror);
    const images = await readPictures(
      set ? await findFiles(set, await folderOf(set, flags.data)) : inputs,
      limit,
      settings.maxPixels,
    );
    const samples = sum(images.map((image) => image.data.length));
    const scored = codecs.includes('pcz') ? await likelihoodOf(images, settings) : undefined;

    const report: Report = {
      set: set?.title ?? inputs.join(' '),
      images: images.length,
      pixels: sum(images.map((image) => image.width * image.height)),
      threads: options.threads,
      machine: describeMachine(),
      models: scored?.models.map((model) => ({ name: modelLabel(model), bytes: model.bytes.length })) ?? [],
      results: [],
      skipped: [],
      published: set?.published ?? [],
    };
    for (const [place, codec] of codecs.entries()) {
      if (!flags.quiet) showProgress(place / codecs.length, `measuring ${codec}`);
      const result = await measureApart({ codec, options, jxlEffort }, images, runs);
      if ('failure' in result && codec === 'pcz') throw new Error(result.failure);
      if ('failure' in result) report.skipped.push({ codec, reason: result.failure });
      else
        report.results.push({
          ...result,
          bitsPerDimension: (8 * result.bytes) / samples,
          likelihood: scored && codec === 'pcz' ? scored.bits / samples : undefined,
        });
    }
    if (flags.json) printResult(JSON.stringify(report));
    else printReport(report);
  },
});
