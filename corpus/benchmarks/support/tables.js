export const ROUNDS = 3;

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Runs every contender once a round, so that a slow spell of the machine falls on all alike. */
export function inRounds(contenders, rounds = ROUNDS) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const [name, measure] of Object.entries(contenders)) results[name].push(measure());
  return results;
}

/** The median over rounds of one series divided by another. */
export function ratio(numerators, denominators) {
  return `${median(numerators.map((value, round) => value / denominators[round])).toFixed(2)}×`;
}

export const count = (value) => Math.round(value).toLocaleString('en-US');
export const seconds = (value) => `${value.toFixed(value < 10 ? 2 : 1)} s`;
export const cost = (result) => `${seconds(result.seconds)}, ${count(result.megabytes)} MB`;
export const change = (value, base) => `${value < base ? '−' : '+'}${Math.abs((100 * value) / base - 100).toFixed(2)}%`;

/** Prints a Markdown table's head, and returns what prints a row. */
export function table(...titles) {
  const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
  console.log();
  row(...titles);
  row(...titles.map((_, column) => (column === 0 ? '---' : '--:')));
  return row;
}
