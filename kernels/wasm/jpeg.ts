// A JPEG's Huffman-coded scans to coefficients, and back (docs/jpeg.md). The host parses the markers.

import { mark, release } from './arena';

export { allocate } from './arena';
export { cleanEnd, cleanMcus, FOUND_QUIRKS, hasRead, readMcus, startReading } from './jpeg/read';
export { addPlane, newScan } from './jpeg/scan';
export { newTable } from './jpeg/table';
export { finishWriting, mcusWritten, OUTPUT, startWriting, writeMcus } from './jpeg/write';

let empty: usize = 0;

/** Frees all that the last image took. */
export function start(): void {
  if (empty === 0) empty = mark();
  release(empty);
}
