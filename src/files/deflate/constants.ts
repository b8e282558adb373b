// Shared with the kernel, so this file must stay valid AssemblyScript.

/** A block is coded in segments of at most so many tokens, which bounds memory. zlib's blocks fit in one. */
export const SEGMENT_TOKENS = 32768;
/** What one segment may take as deflate (48 bits a token, and a header) or as corrections. */
export const SEGMENT_CODED_BYTES = 1 << 18;

/** What the kernel's `step` asks of the host. */
export const WANTS_INPUT = 0;
export const WANTS_PLAIN = 1;
export const HAS_OUTPUT = 2;
export const IS_DONE = 3;

export const INFLATING = 0;
export const ANALYSING = 1;
export const REPLAYING = 2;

export const CUT_SHORT = 0;
export const BAD_BLOCK = 1;
export const BAD_TABLE = 2;
export const BAD_CODE = 3;
export const BAD_DISTANCE = 4;
export const TOO_MANY_BLOCKS = 5;
export const TOO_SURPRISING = 6;
export const MISFIT = 7;
