import { expect, test } from 'vitest';
import { decodeGolden, EXPECTED, GOOD_FILES } from './support/golden.js';
import { needGpu } from './support/needs.js';

test.for(GOOD_FILES)('%s decodes on WebGPU', async (name, context) => {
  needGpu(context);
  expect(await decodeGolden(name, 'webgpu')).toBe(EXPECTED[name].images);
});
