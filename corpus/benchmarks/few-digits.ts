// Trees trained on few of MNIST's digits: going on from a model, and each learner from nothing.

import { readFileSync } from 'node:fs';
import { STRUCTURES } from './structures.js';
import { DIGIT_SAMPLES, IDX_HEADER, saved, scratch, TEST_DIGITS, TRAINING_DIGITS, unzipped } from './support/data.js';
import { pcz, roundTrip } from './support/processes.js';
import { table } from './support/tables.js';

const TEST_IMAGES = 500;

function first(digits: number, file: string): string {
  const bytes = readFileSync(unzipped('mnist', file)).subarray(0, IDX_HEADER + digits * DIGIT_SAMPLES);
  bytes.writeUInt32BE(digits, 4);
  return saved(`${digits}.idx`, bytes);
}

function trained(file: string, flags: string): string {
  pcz(['train', file, ...flags.split(' '), '--epochs', 8, '--threads', 1, '-f', '-o', scratch('model.pczm')]);
  return scratch('model.pczm');
}

export function fewDigits(): void {
  const test = first(TEST_IMAGES, TEST_DIGITS);
  const cost = (model: string): string =>
    ((8 * roundTrip([test], { shared: ['--model', model] }).bytes) / TEST_IMAGES / DIGIT_SAMPLES).toFixed(3);

  const [hundred, more] = [first(100, TRAINING_DIGITS), first(6000, TRAINING_DIGITS)];
  const going = table('100 digits', 'bpd');
  going('`mnist-hclt` as it is', cost('mnist-hclt'));
  for (const flags of ['--from mnist-hclt', '--from mnist-hclt --prior 1000', '--from mnist-hclt --prior 0'])
    going(`\`${flags}\``, cost(trained(hundred, flags)));

  const fresh = table('6,000 digits, 8 states', 'bpd');
  for (const structure of STRUCTURES.map((flags: string) => flags.replace('--rank 8', '--rank 4')))
    fresh(`\`${structure}\``, cost(trained(more, `--structure ${structure} --states 8`)));
}
