import { ByteWriter } from '../../format/bytes.js';
import { numbers } from '../part.js';
import { checkHeld, readWhole } from '../reading.js';
import { coveredBy, guessControl, NO_OPERATION } from '../steps/packbits.js';
import type { Codec } from './pieces.js';

/** Two bytes give at most 128. */
const MAX_RATIO = 64;

/** A control byte and what follows it. */
function packedBytes(control: number): number {
  return 1 + (control < NO_OPERATION ? control + 1 : Number(control > NO_OPERATION));
}

/** Decodes up to a run that is cut short or would give more than `maxBytes`. */
function unpack(bytes: Uint8Array, maxBytes: number): { plain: Uint8Array; length: number } {
  const plain = new Uint8Array(checkHeld(Math.min(maxBytes, bytes.length * MAX_RATIO)));
  let [from, to] = [0, 0];
  while (from < bytes.length && to < plain.length) {
    const control = bytes[from];
    const [next, end] = [from + packedBytes(control), to + coveredBy(control)];
    if (next > bytes.length || end > plain.length) break;
    if (control < NO_OPERATION) plain.set(bytes.subarray(from + 1, next), to);
    else plain.fill(bytes[from + 1], to, end);
    [from, to] = [next, end];
  }
  return { plain: plain.subarray(0, to), length: from };
}

/** `maxBytes` is the most that one piece may give. */
export function packBits(rowBytes: number, maxBytes: number): Codec {
  return {
    step: 'packbits',
    settings: () => numbers([rowBytes]),
    async analyse(piece, sink) {
      const bytes = await readWhole(piece);
      const { plain, length } = unpack(bytes, maxBytes);
      await sink(plain);
      const corrections = new ByteWriter();
      for (let from = 0, to = 0, guessed = 0; from < length; ) {
        const control = bytes[from];
        if (to < plain.length && control === guessControl(plain, to, rowBytes)) guessed++;
        else {
          corrections.varint(guessed).byte(control);
          guessed = 0;
        }
        from += packedBytes(control);
        to += coveredBy(control);
      }
      return { length, corrections: corrections.finish() };
    },
  };
}
