// The paper's model on MNIST, as whole processes on two cores, beside xz.

import { scratch, TEST_DIGITS, TRAINING_DIGITS, unzipped } from './support/data.js';
import { pcz, roundTrip, run } from './support/processes.js';
import { inRounds, median, ratio, seconds, table } from './support/tables.js';

const TWO_CORES = { cores: 2 };
const MORE_EPOCHS = 4;

export function digits() {
  const [test, training] = [TEST_DIGITS, TRAINING_DIGITS].map((name) => unzipped('mnist', name));
  const xz = (file) => () => run(['xz', '-9', '-c', file], TWO_CORES).seconds;
  const trainFor = (epochs) => () =>
    pcz(
      ['train', training, '--structure', 'hclt', '--states', 32, '--epochs', epochs, '-f', '-o', scratch('m.pczm')],
      TWO_CORES,
    ).seconds;
  const { xzTest, xzTraining, coded, short, long } = inRounds({
    xzTest: xz(test),
    coded: () => roundTrip([test], { ...TWO_CORES, flags: ['--model', 'mnist-hclt'] }),
    xzTraining: xz(training),
    short: trainFor(1),
    long: trainFor(1 + MORE_EPOCHS),
  });
  const row = table('', 'pcz', '`xz -9` on that file', 'ratio');
  for (const [title, own, peer] of [
    ['compress 10,000 digits', coded.map((round) => round.encode.seconds), xzTest],
    ['decompress them', coded.map((round) => round.decode.seconds), xzTest],
    ['one EM epoch over the training file', long.map((time, round) => (time - short[round]) / MORE_EPOCHS), xzTraining],
    ['read it, learn the tree, run one epoch and save', short, xzTraining],
  ])
    row(title, seconds(median(own)), seconds(median(peer)), ratio(own, peer));
}
