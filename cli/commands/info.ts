import { describeEntries } from '../../src/api/archive-reader.js';
import { BUILT_IN_MODELS } from '../../src/codec/catalog.js';
import { Container } from '../../src/codec/container.js';
import { loadModel } from '../../src/codec/models.js';
import { decodeSettingsOf } from '../../src/codec/options.js';
import { isModelFile, openInput } from '../../src/disk/inputs.js';
import { typeOfEntry } from '../../src/files/convert/entry.js';
import { numbering } from '../../src/format/block-index.js';
import { FORMAT_VERSION, LANES } from '../../src/format/blocks.js';
import { DEFLATED_ID } from '../../src/format/tiles.js';
import { describeShape, type Shape, sampleCount } from '../../src/image.js';
import { modelFacts, modelLines } from '../describe-model.js';
import { commonOptions, defineCommand } from '../flags.js';
import { nameOfInput, reportFailure } from '../jobs.js';
import { formatCount, plural, printResult, printTable } from '../terminal.js';

interface Description {
  json: Record<string, unknown>;
  lines: string[];
  table?: string[][];
}

const SHAPES_SHOWN = 3;

/** Reads every block's header, and decodes nothing. */
async function survey(
  container: Container,
): Promise<{ shapes: Map<string, Shape>; samples: number; ids: Set<string> }> {
  const found = { shapes: new Map<string, Shape>(), samples: 0, ids: new Set<string>() };
  for (const place of LANES.flatMap((lane) => container.placesOf(lane))) {
    const { tiles, strip } = await container.tileSet(place);
    for (const { shape, model } of tiles) {
      const whole = { ...shape, height: strip?.imageHeight ?? shape.height };
      if (numbering(place.type) === 'images') found.shapes.set(describeShape(whole), whole);
      found.samples += sampleCount(shape);
      if (model && model !== DEFLATED_ID) found.ids.add(model);
    }
  }
  return found;
}

async function describeContainer(container: Container, bytes: number): Promise<Description> {
  const { content, totals } = container;
  const { shapes, samples, ids } = await survey(container);
  const embedded = await container.embeddedModels();
  const models = [...ids].map((id) => ({
    id,
    name: BUILT_IN_MODELS.find((model) => model.id.startsWith(id))?.name,
    embedded: embedded.some((model) => model.id === id),
  }));
  const all = await container.entries();
  const type = content === 'file' ? await typeOfEntry(container, all[0]) : undefined;
  const stored = content === 'file' && all[0].format === 'stored';
  const entries = content === 'file' ? [] : describeEntries(all);
  const bitsPerSample = samples > 0 ? (8 * bytes) / samples : undefined;
  const shapeList =
    [...shapes.keys()].slice(0, SHAPES_SHOWN).join('; ') +
    (shapes.size > SHAPES_SHOWN ? `; and ${shapes.size - SHAPES_SHOWN} more shapes` : '');
  const holds = {
    images: 'images',
    archive: `an archive of ${formatCount(entries.length)} entries`,
    file: `one ${type ?? 'other'} file${stored ? ', stored as it is' : ''}`,
  };
  const rows = entries.map(({ index, count, kind, modified, name }) => [
    count > 0 ? `${index}` : '',
    count === 1 ? 'image' : kind,
    modified?.toISOString().slice(0, 19) ?? '',
    name,
  ]);
  return {
    json: {
      version: FORMAT_VERSION,
      content,
      type,
      stored,
      bytes,
      images: totals.images,
      shapes: [...shapes.values()],
      bitsPerSample,
      models,
      entries,
    },
    lines: [
      `format: version ${FORMAT_VERSION}, ${holds[content]}`,
      `images: ${formatCount(totals.images)}${shapeList && ` (${shapeList})`}${bitsPerSample ? `, ${bitsPerSample.toFixed(3)} bits a sample` : ''}`,
      ...models.map(
        ({ id, name, embedded: isEmbedded }) =>
          `model: ${id} (${[name ?? [], isEmbedded ? 'embedded' : name ? 'built in' : 'not in this file'].flat().join(', ')})`,
      ),
    ],
    table: rows.length > 0 ? [['index', 'kind', 'modified (UTC)', 'name'], ...rows] : undefined,
  };
}

export const info = defineCommand({
  name: 'info',
  inputs: '<.pcz or .pczm files...>',
  summary: 'Show what a file holds and which models it needs, and list its entries',
  flags: {},
  examples: [['pcz info scans.pcz', "Lists an archive's entries"]],
  async run(inputs, flags) {
    const settings = await decodeSettingsOf(commonOptions(flags));
    const show = async (input: string): Promise<void> => {
      const source = await openInput(input);
      try {
        const model = (await isModelFile(source)) ? await loadModel(await source.read(0, source.size)) : undefined;
        const { json, lines, table }: Description = model
          ? { json: modelFacts(model), lines: modelLines(model) }
          : await describeContainer(await Container.open(source, settings), source.size);
        if (flags.json) return printResult(JSON.stringify({ input, ...json }));
        printResult(`${nameOfInput(input)}: ${plural(source.size, 'byte')}`);
        for (const line of lines) printResult(`  ${line}`);
        if (table) printTable(table);
      } finally {
        await source.close();
      }
    };
    for (const input of inputs) await show(input).catch((error) => reportFailure(input, error, flags, false));
  },
});
