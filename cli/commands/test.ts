import { Container } from '../../src/codec/container.js';
import { loadModel } from '../../src/codec/models.js';
import { decodeSettingsOf } from '../../src/codec/options.js';
import { isModelFile, openInput } from '../../src/io/inputs.js';
import { BandCursor, restoreEntry } from '../../src/io/restore.js';
import { commonOptions, defineCommand, MODEL_FLAG } from '../flags.js';
import { nameOfInput, progressFor, runJobs } from '../jobs.js';
import { plural } from '../terminal.js';

async function decodeAll(container: Container): Promise<void> {
  await container.embeddedModels();
  const cursor = new BandCursor(container.bands());
  for (const entry of await container.entries()) {
    await restoreEntry(container, entry, cursor.take(entry.firstImage, entry.imageCount), () => undefined);
  }
  await cursor.take(container.totals.images, 0).next();
}

export const test = defineCommand({
  name: 'test',
  inputs: '<.pcz or .pczm files...>',
  summary: 'Decode files and check every checksum, writing nothing',
  flags: { model: { ...MODEL_FLAG, describe: 'The .pczm file, if the input needs one that is not built in' } },
  examples: [['pcz test backup/*.pcz', 'Exits with 1 if any is damaged']],
  async run(inputs, flags) {
    const settings = await decodeSettingsOf({ ...commonOptions(flags), model: flags.model });
    await runJobs(inputs, flags, settings.threads + 1, false, async (input) => {
      const source = await openInput(input);
      try {
        if (await isModelFile(source)) {
          const { id } = await loadModel(await source.read(0, source.size));
          return { summary: `${nameOfInput(input)}: ok, model ${id}`, json: { ok: true, id } };
        }
        const container = await Container.open(source, { ...settings, onProgress: progressFor(input, flags) });
        await decodeAll(container);
        const { images } = container.totals;
        return { summary: `${nameOfInput(input)}: ok, ${plural(images, 'image')}`, json: { ok: true, images } };
      } finally {
        await source.close();
      }
    });
  },
});
