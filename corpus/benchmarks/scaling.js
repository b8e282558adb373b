// How time goes with threads and with pixels, and what a process costs to start.

import sharp from 'sharp';
import { corpus, mosaic, scratch, TEST_DIGITS, unzipped } from './support/data.js';
import { pcz, roundTrip, run } from './support/processes.js';
import { inRounds, median, ratio, seconds, table } from './support/tables.js';

const START_UP_ROUNDS = 21;

function compare(row, title, first, second) {
  const results = Object.values(inRounds({ first, second }));
  const cells = (direction) => {
    const [a, b] = results.map((rounds) => rounds.map((round) => round[direction].seconds));
    return [`${seconds(median(a))} ÷ ${seconds(median(b))}`, ratio(a, b)];
  };
  row(title, ...cells('encode'), ...cells('decode'));
}

export async function scaling() {
  const [large, tenth] = [await mosaic(5, 6), await mosaic(1, 3)];
  const on = (file, threads) => () => roundTrip([file], { shared: ['--threads', threads] });
  const row = table('', 'encode', 'ratio', 'decode', 'ratio');
  const digits = unzipped('mnist', TEST_DIGITS);
  compare(row, "one thread ÷ two, MNIST's test set", on(digits, 1), on(digits, 2));
  compare(row, 'one thread ÷ two, 11.8 megapixels', on(large, 1), on(large, 2));
  compare(row, '11.8 ÷ 1.18 megapixels, one thread', on(large, 1), on(tenth, 1));

  const small = scratch('small.png');
  await sharp(corpus('kodak', 'kodim23.png')).resize(32, 32).toFile(small);
  roundTrip([small]);
  const { node, own } = inRounds(
    { node: () => run([process.execPath, '-e', 0]).seconds, own: () => pcz(['compress', small, '-f']).seconds },
    START_UP_ROUNDS,
  );
  const milliseconds = (rounds) => `${Math.round(1000 * median(rounds))} ms`;
  row('one 32×32 PNG ÷ `node -e 0`', `${milliseconds(own)} ÷ ${milliseconds(node)}`, ratio(own, node), '', '');
}
