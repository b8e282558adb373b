// Every tree structure under one budget.

import { bytesIn, scratch, TEST_DIGITS, TRAINING_DIGITS, unzipped } from './support/data.js';
import { pcz, roundTrip } from './support/processes.js';
import { count, ratio, seconds, table } from './support/tables.js';

const BUDGET = ['--states', 32, '--epochs', 12];
const ONE_THREAD = ['--threads', 1];
export const STRUCTURES = [
  'hclt',
  'binary',
  'clgrouping',
  'regions',
  'regions --tie',
  'mixture',
  'cutset',
  'spectral',
  'hclt --grow',
  'hclt --rank 8',
];
const TEST_IMAGES = 10_000;

/** Given words, it runs `hclt` and only those rows that hold one of them. */
export function structures(...words) {
  const chosen = STRUCTURES.filter(
    (structure) => structure === 'hclt' || words.length === 0 || words.some((word) => structure.includes(word)),
  );
  const row = table('set', 'structure', 'bpd', 'model, KB', 'training', 'encoding', 'decoding');
  for (const set of ['mnist', 'fashion-mnist']) {
    const [training, test] = [TRAINING_DIGITS, TEST_DIGITS].map((name) => unzipped(set, name));
    let base;
    for (const structure of chosen) {
      const model = scratch('model.pczm');
      const flags = ['--structure', ...structure.split(' '), ...BUDGET, ...ONE_THREAD];
      const trained = pcz(['train', training, ...flags, '-f', '-o', model], { processor: true });
      const { bytes, encode, decode } = roundTrip([test], {
        shared: ['--model', model, ...ONE_THREAD],
        processor: true,
      });
      const times = [trained, encode, decode].map(({ processorSeconds }) => processorSeconds);
      const cells = times.map((time, column) => (base ? ratio([time], [base[column]]) : seconds(time)));
      base ??= times;
      const bitsPerDimension = ((8 * bytes) / TEST_IMAGES / 784).toFixed(3);
      row(set, `\`${structure}\``, bitsPerDimension, count(bytesIn([model]) / 1000), ...cells);
    }
  }
}
