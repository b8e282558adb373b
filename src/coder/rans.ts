// rANS with a 40-bit state and byte output. It is last in, first out: the encoder takes the
// symbols backwards and the decoder reads them forwards.
//
// Plain rANS starts from a state that carries nothing and wastes about three bytes, which is 3% of
// a digit. Here the last few symbols, the tail, are arithmetic-coded into that first state. The
// decoder knows them by a state below TAIL_LIMIT. Every product is below 2^53, and so exact.

import { CDF_TOTAL, STATE_FLOOR_BITS, TAIL_LIMIT } from './constants.js';

/** A symbol owns the slots from `start` up to `end`, out of CDF_TOTAL. */
export interface Interval {
  start: number;
  end: number;
}

const STATE_FLOOR = 2 ** STATE_FLOOR_BITS;

/** How many symbols come before the tail, and the state that holds the tail. */
function packTail(symbols: Interval[]): { count: number; state: number } {
  let packed = { count: symbols.length, state: TAIL_LIMIT };
  // The fractions from `low` up to `high` decode to every symbol after the current one.
  let [low, high] = [0, CDF_TOTAL];
  for (let index = symbols.length - 1; index >= 0; index--) {
    const { start, end } = symbols[index];
    // Only a symbol that at least doubles the state is sure to lift it past TAIL_LIMIT.
    if (end - start <= CDF_TOTAL / 2) packed = { count: index + 1, state: CDF_TOTAL + low };
    [low, high] = [low, high].map((bound) => start + Math.ceil((bound * (end - start)) / CDF_TOTAL));
    if (low === high) return packed;
  }
  return { count: 0, state: low };
}

export function encodeSymbols(symbols: Interval[]): Uint8Array {
  let { count, state } = packTail(symbols);
  const reversed: number[] = [];
  const shiftOut = (): void => {
    reversed.push(state % 256);
    state = Math.floor(state / 256);
  };
  while (count > 0) {
    const { start, end } = symbols[--count];
    const frequency = end - start;
    while (state >= frequency * ((256 * STATE_FLOOR) / CDF_TOTAL)) shiftOut();
    state = Math.floor(state / frequency) * CDF_TOTAL + (state % frequency) + start;
  }
  while (state > 0) shiftOut();
  return Uint8Array.from(reversed.reverse());
}

export class RansDecoder {
  readonly #bytes: Uint8Array;
  #next = 0;
  /** At least STATE_FLOOR while bytes remain. */
  #state = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#refill();
  }

  #refill(): void {
    while (this.#state < STATE_FLOOR && this.#next < this.#bytes.length)
      this.#state = this.#state * 256 + this.#bytes[this.#next++];
  }

  get slot(): number {
    return this.#state % CDF_TOTAL;
  }

  consume({ start, end }: Interval): void {
    const offset = this.slot - start;
    if (this.#state < TAIL_LIMIT) this.#state = Math.floor((offset * CDF_TOTAL) / (end - start));
    else this.#state = (end - start) * Math.floor(this.#state / CDF_TOTAL) + offset;
    this.#refill();
  }
}
