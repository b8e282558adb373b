/** Seeded choices, so that the recipe makes the same images every time. */
export function chance(seed) {
  let state = seed;
  const fraction = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (Math.imul(state ^ (state >>> 16), 0x45d9f3b) >>> 0) / 2 ** 32;
  };
  const between = (low, high) => low + fraction() * (high - low);
  const whole = (low, high) => Math.floor(between(low, high + 1));
  return {
    between,
    whole,
    happens: (probability) => fraction() < probability,
    pick: (choices) => choices[whole(0, choices.length - 1)],
    logBetween: (low, high) => Math.exp(between(Math.log(low), Math.log(high))),
    normal: () => Math.sqrt(-2 * Math.log(1 - fraction())) * Math.cos(2 * Math.PI * fraction()),
    times: (low, high, make) => Array.from({ length: whole(low, high) }, (_, index) => make(index)),
  };
}
