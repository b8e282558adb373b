// Pasted into WGSL beside the coder's and the models' constants. Addresses count 32-bit words.

export const GROUP_SIZE = 64;
/**
 * Loop iterations per invocation and dispatch. It keeps a dispatch far below a driver's watchdog,
 * and below the 65,535 after which llvmpipe leaves loops without a word.
 */
export const LOOP_BUDGET = 40_000;

// The start of `memory`.
export const UNFINISHED = 0;
export const STREAM_COUNT = 1;
/** Where a tree's beliefs lie. */
export const LEVELS = 2;
export const FIRST_RECORD = 4;

// A stream's record: the coder's part.
export const STATE_TOP = 0;
export const STATE_SLOT = 1;
export const NEXT_BYTE = 2;
export const END_BYTE = 3;
export const FIRST_SYMBOL = 4;
export const NEXT_SYMBOL = 5;
export const PHASE = 6;
export const TAIL_SYMBOL = 7;
export const TAIL_LOW = 8;
export const TAIL_HIGH = 9;
export const PROGRESS = 10;
export const SAMPLES = 11;

// A plane's part.
export const WIDTH = 12;
export const HEIGHT = 13;
export const LEVEL_COUNT = 14;
export const LINEAR_WEIGHTS = 15;
export const NOTES = 16;
export const MEMORY_TABLES = 17;
export const FAMILIARITY = 18;
export const FOLLOWERS = 19;
export const SHORTCUT_RUN = 20;
export const EVIDENCE = 21;
export const POSTERIOR = 25;
export const SHORTCUTS = 41;
export const RECORD_WORDS = 73;

export const NOTE_WORDS = 4;
export const NOTE_ROWS = 8;
