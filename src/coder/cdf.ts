import { CDF_BITS, CDF_TOTAL } from './constants.js';
import { encodeSymbols, type Interval, RansDecoder } from './rans.js';

/** The slots below each value. It rises strictly, from 0 at value 0 to CDF_TOTAL at `levels`. */
export type Cdf = (value: number) => number;

/** Scales masses below 2^31 to a CDF. Each value first gets one slot, so all can be coded. */
export function cdfOfMasses(levels: number, total: number, massBelow: (value: number) => number): Cdf {
  const shift = Math.clz32(total) - 1;
  const scale = Math.floor(((CDF_TOTAL - levels) * 2 ** (32 - CDF_BITS)) / (((total << shift) >> 15) + 1));
  return (value) => {
    if (value === 0 || value === levels) return value === 0 ? 0 : CDF_TOTAL;
    return value + Math.floor(((massBelow(value) << shift) * scale) / 2 ** 23);
  };
}

/** Lets one description of a model serve for both directions. */
export interface Coder {
  /** Returns the value that was coded: `known` when encoding, the one read when decoding. */
  code(cdf: Cdf, levels: number, known: number): number;
}

export class Encoder implements Coder {
  readonly #symbols: Interval[] = [];

  code(cdf: Cdf, _levels: number, known: number): number {
    this.#symbols.push({ start: cdf(known), end: cdf(known + 1) });
    return known;
  }

  finish(): Uint8Array {
    return encodeSymbols(this.#symbols);
  }
}

export class Decoder implements Coder {
  readonly #rans: RansDecoder;

  constructor(bytes: Uint8Array) {
    this.#rans = new RansDecoder(bytes);
  }

  code(cdf: Cdf, levels: number): number {
    let value = 0;
    for (let above = levels; above - value > 1; ) {
      const middle = (value + above) >> 1;
      if (cdf(middle) <= this.#rans.slot) value = middle;
      else above = middle;
    }
    this.#rans.consume({ start: cdf(value), end: cdf(value + 1) });
    return value;
  }
}
