import { ByteReader, ByteWriter } from '../../format/bytes.js';
import { collect } from '../../format/chunks.js';
import { replayPieces } from './pieces.js';
import type { StepInput } from './step.js';

const LONGEST = 128;
/** A control byte below this counts plain bytes less one, and one above it stands for 257 less a run's length. */
export const NO_OPERATION = 128;

export function coveredBy(control: number): number {
  return control < NO_OPERATION ? control + 1 : control === NO_OPERATION ? 0 : 257 - control;
}

/** The control byte that libtiff would most likely write next. Nothing crosses the end of a row. */
export function guessControl(plain: Uint8Array, at: number, rowBytes: number): number {
  const rowEnd = Math.min(at - (at % rowBytes) + rowBytes, plain.length);
  const limit = Math.min(rowEnd, at + LONGEST);
  const repeats = (place: number): boolean => place + 1 < rowEnd && plain[place] === plain[place + 1];
  let end = at + 1;
  if (repeats(at)) {
    while (end < limit && plain[end] === plain[at]) end++;
    return 257 - (end - at);
  }
  // Two equal bytes amid others are not worth a run.
  while (end < limit && !(repeats(end) && (repeats(end + 1) || repeats(end + 2) || end + 2 === rowEnd))) end++;
  return end - at - 1;
}

/** The corrections are pairs: a number, how many control bytes are the guess; and then one that is not. */
function replayPackBits(plain: Uint8Array, corrections: ByteReader, rowBytes: number): Uint8Array {
  const output = new ByteWriter();
  let at = 0;
  const write = (control: number): void => {
    const end = corrections.inRange('the end of a run', at + coveredBy(control), 0, plain.length);
    output.byte(control);
    if (control < NO_OPERATION) output.bytes(plain.subarray(at, end));
    else if (control > NO_OPERATION) output.byte(plain[at]);
    at = end;
  };
  while (corrections.remaining > 0) {
    for (let left = corrections.varint('a count of runs'); left > 0; left--) write(guessControl(plain, at, rowBytes));
    write(corrections.byte());
  }
  while (at < plain.length) write(guessControl(plain, at, rowBytes));
  return output.finish();
}

export function packbits(input: StepInput): AsyncIterable<Uint8Array> {
  const rowBytes = input.size("a row's length");
  return replayPieces(input, async function* (plain, corrections) {
    yield replayPackBits(await collect(plain), new ByteReader(corrections, "a file's recipe"), rowBytes);
  });
}
