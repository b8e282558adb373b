// Also compiled as AssemblyScript and pasted into WGSL, so it holds integer constants only.

/** Every CDF ends at 2^24, which leaves room for a floor under each of 65,536 values. */
export const CDF_BITS = 24;
export const CDF_TOTAL = 1 << CDF_BITS;
/** While bytes remain, the rANS state is in [2^32, 2^40): 256 steps per slot keep the loss tiny. */
export const STATE_FLOOR_BITS = 32;
/** A state below this is a plain fraction that holds the last symbols. */
export const TAIL_LIMIT = 2 * CDF_TOTAL;
/** Tables and messages are 15-bit, so that two products fit one signed 32-bit SIMD lane. */
export const UNIT_BITS = 15;
export const UNIT_MAX = (1 << UNIT_BITS) - 1;
