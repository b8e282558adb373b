// Which encoder to imitate and how it was set up, packed into one number.

import { codeField, codeFlag, SETTING } from './coder';

export const ZLIB = 0;
/** No real encoder: a deep search that lists what an optimising one chooses among. */
export const THOROUGH = 1;
export const ZLIB_NG = 2;
export const CHROMIUM = 3;
export const RUNS = 4;
export const LITERALS = 5;

export const LEVELS = 9;
export const USUAL_MEMORY_LEVEL = 8;
export const MAX_WINDOW_BITS = 15;
export const MIN_WINDOW_BITS = 9;

/** The commonest first. */
const LEVEL_ORDER = memory.data<u8>([6, 9, 1, 5, 7, 8, 4, 3, 2]);

// biome-ignore format: a row is good, lazy, nice and chain
const TUNINGS = memory.data<u16>([
  259, 259, 258, 4096,
  4, 4, 8, 4,
  4, 5, 16, 8,
  4, 6, 32, 32,
  4, 4, 16, 16,
  8, 16, 32, 32,
  8, 16, 128, 128,
  8, 32, 128, 256,
  32, 128, 258, 1024,
  32, 258, 258, 4096,
  // zlib-ng's levels 1 to 4
  4, 0, 258, 1,
  4, 4, 8, 4,
  4, 6, 16, 6,
  4, 12, 32, 24,
]);

export function settingsOf(family: i32, levelRank: i32, memoryLevel: i32, windowBits: i32, filters: bool): i32 {
  return family | (levelRank << 4) | (memoryLevel << 8) | (windowBits << 12) | (i32(filters) << 16);
}

export function plainSettings(family: i32): i32 {
  return settingsOf(family, 0, USUAL_MEMORY_LEVEL, MAX_WINDOW_BITS, false);
}

export function familyOf(settings: i32): i32 {
  return settings & 15;
}

function hasLevels(family: i32): bool {
  return family === ZLIB || family === ZLIB_NG || family === CHROMIUM;
}

export function levelOf(settings: i32): i32 {
  return hasLevels(familyOf(settings)) ? load<u8>(LEVEL_ORDER + ((settings >> 4) & 15)) : 0;
}

export function memoryLevelOf(settings: i32): i32 {
  return (settings >> 8) & 15;
}

export function windowBitsOf(settings: i32): i32 {
  return (settings >> 12) & 15;
}

export function isFiltered(settings: i32): bool {
  return settings >> 16 === 1;
}

function tuning(settings: i32, column: i32): i32 {
  const level = levelOf(settings);
  const row = familyOf(settings) === ZLIB_NG && level <= 4 ? LEVELS + level : level;
  return load<u16>(TUNINGS + 8 * row + 2 * column);
}

/** After a match this long, the search one byte on is cut to a quarter. */
export function goodLength(settings: i32): i32 {
  return tuning(settings, 0);
}

/** A match this long is taken at once. A greedy level leaves a longer one out of the chains. */
export function lazyLength(settings: i32): i32 {
  return tuning(settings, 1);
}

/** A match this long ends the search. */
export function niceLength(settings: i32): i32 {
  return tuning(settings, 2);
}

export function chainLimit(settings: i32): i32 {
  return tuning(settings, 3);
}

export function codeSettings(truth: i32): i32 {
  const family = codeField(SETTING, 0, LITERALS, familyOf(truth));
  if (!hasLevels(family)) return plainSettings(family);
  const levelRank = codeField(SETTING, 1, LEVELS - 1, (truth >> 4) & 15);
  const filters = codeFlag(SETTING, 2, isFiltered(truth));
  const narrower = codeField(SETTING, 3, MAX_WINDOW_BITS - MIN_WINDOW_BITS, MAX_WINDOW_BITS - windowBitsOf(truth));
  const memoryRank = family === ZLIB ? codeField(SETTING, 4, 8, (memoryLevelOf(truth) + 1) % 9) : 0;
  return settingsOf(family, levelRank, ((memoryRank + 7) % 9) + 1, MAX_WINDOW_BITS - narrower, filters);
}
