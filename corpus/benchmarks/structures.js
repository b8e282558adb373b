// Every tree structure under one budget.

import { bytesIn, scratch, TEST_DIGITS, TRAINING_DIGITS, unzipped } from './support/data.js';
import { pcz, roundTrip } from './support/processes.js';
import { count, table } from './support/tables.js';

const BUDGET = ['--states', 32, '--epochs', 12];
const STRUCTURES = ['hclt', 'binary', 'clgrouping', 'regions', 'regions --tie', 'mixture'];
const TEST_IMAGES = 10_000;

export function structures() {
  const row = table('set', 'structure', 'bpd', 'model, KB', 'training, s', 'encode, images/s', 'decode, images/s');
  for (const set of ['mnist', 'fashion-mnist']) {
    const [training, test] = [TRAINING_DIGITS, TEST_DIGITS].map((name) => unzipped(set, name));
    for (const structure of STRUCTURES) {
      const model = scratch('model.pczm');
      const { seconds } = pcz([
        'train',
        training,
        '--structure',
        ...structure.split(' '),
        ...BUDGET,
        '-f',
        '-o',
        model,
      ]);
      const { bytes, encode, decode } = roundTrip([test], { shared: ['--model', model] });
      const figures = [bytesIn([model]) / 1000, seconds, TEST_IMAGES / encode.seconds, TEST_IMAGES / decode.seconds];
      row(set, `\`${structure}\``, ((8 * bytes) / TEST_IMAGES / 784).toFixed(3), ...figures.map(count));
    }
  }
}
