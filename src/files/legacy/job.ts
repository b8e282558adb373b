import type { OutputLimit } from '../../codec/output-limit.js';
import type { Band } from '../../codec/strips.js';
import type { ByteReader } from '../../format/bytes.js';
import type { Look } from '../../format/look.js';
import type { ByteSink } from '../../format/source.js';

/** An entry whose format stands for one type of file. Its data are a look, and then `recipe`. */
export interface RestoreJob {
  look: Look;
  recipe: ByteReader;
  count: number;
  bands: AsyncIterable<Band>;
  limit: OutputLimit;
  sink: ByteSink;
}
