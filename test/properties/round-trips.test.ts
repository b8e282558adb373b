import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compress, decompress } from '../../src/index.js';
import { CONTENTS, expectSameImage, makeImage } from '../support/images.js';
import { check } from '../support/properties.js';

const EDITS = {
  none: (value) => value,
  opaque: (value, at, { channels }) => (at % channels === channels - 1 ? 0xffff : value),
  coarse: (value) => value & 0xf0f0,
  dim: (value) => value >> 5,
  extreme: (value) => (value % 2) * 0xffff,
};

function images(maxSide) {
  const side = fc.integer({ min: 1, max: maxSide });
  return fc
    .tuple(
      fc.constantFrom(...Object.keys(EDITS)),
      fc.constantFrom(...Object.keys(CONTENTS)),
      side,
      side,
      fc.integer({ min: 1, max: 4 }),
      fc.constantFrom(8, 16),
      fc.nat(),
    )
    .map(([edit, ...recipe]) => {
      const image = makeImage(...recipe);
      return { ...image, data: image.data.map((value, at) => EDITS[edit](value, at, image)) };
    });
}

test('any shape, depth and content comes back', () =>
  check(
    250,
    fc.oneof(images(30), images(30), images(200)),
    fc.constantFrom('fast', 'fast', 'default'),
    fc.boolean(),
    async (image, effort, compact) => {
      const bytes = await compress(image, { effort, compact });
      expectSameImage(await decompress(bytes), image);
      expect(bytes.length).toBeLessThanOrEqual(image.data.byteLength + 64);
    },
  ));

test('the reference back end writes the same file', () =>
  check(40, images(24), fc.constantFrom('fast', 'default', 'max'), async (image, effort) => {
    expect(await compress(image, { effort, backend: 'reference' })).toEqual(
      await compress(image, { effort, backend: 'wasm' }),
    );
  }));
