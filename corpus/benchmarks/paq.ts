// The strongest effort beside paq8px, which must be on PATH. That takes minutes a photograph, so a few must do.

import { asPpms, type Peer, peerRoundTrip, type RoundTrip } from './peers.js';
import { bytesIn, corpus, filesIn } from './support/data.js';
import { roundTrip } from './support/processes.js';
import { change, count, seconds, table } from './support/tables.js';

const PAQ: Peer = { encode: 'paq8px -5 "$1" "$2"', decode: 'paq8px -d "$1" "$2"' };
const ONE_CORE = { cores: 1 };
const MOST_BYTES = 2e6;

/** `only` picks the sets whose names hold it. */
export function paq(only = ''): void {
  const row = table('photographs', 'paq8px -5', 'encode', 'decode', 'pcz max', 'encode', 'decode', 'size');
  const cells = ({ bytes, encode, decode }: RoundTrip): string[] => [
    count(bytes),
    seconds(encode.seconds),
    seconds(decode.seconds),
  ];
  for (const [name, every] of [['kodak', 8] as const, ['general/held-out', 5] as const]) {
    if (!name.includes(only)) continue;
    const some = asPpms(filesIn(corpus(name)).filter((_: string, index: number) => index % every === 0));
    const files = some.filter((file) => bytesIn([file]) <= MOST_BYTES);
    const peer = peerRoundTrip(PAQ, files, ONE_CORE);
    const own = roundTrip(files, { ...ONE_CORE, flags: ['--effort', 'max'], shared: ['--threads', 1] });
    row(`${files.length} of ${name}`, ...cells(peer), ...cells(own), change(own.bytes, peer.bytes));
  }
}
