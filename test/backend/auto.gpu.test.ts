// No machine here has a GPU, so these tests pass the software device off as hardware.

import { beforeEach, expect, test, vi } from 'vitest';
import { sameBytes } from '../support/files.js';
import { makeImage } from '../support/images.js';
import { needGpu } from '../support/needs.js';

vi.mock('../../src/platform/node.js', async (original) => ({ ...(await original()), mayHaveGpu: async () => true }));
beforeEach(() => void vi.resetModules());

async function setUp(context, isHardware) {
  needGpu(context);
  const { createArchive, train } = await import('../../src/index.js');
  const gpu = await (await import('../../src/backend/webgpu/device.js')).sharedGpu();
  gpu.isHardware = isHardware;
  const images = Array.from({ length: 600 }, (_, seed) => makeImage('smooth', 8, 8, 1, 8, seed));
  const model = await train(images, { structure: 'hclt', states: 4, epochs: 2 });
  const pack = async (backend, count) => {
    const archive = await createArchive(undefined, { model, backend });
    for (const image of images.slice(0, count)) await archive.add(image);
    return archive.close();
  };
  return {
    gpu,
    autoMatchesWasm: async (count = 600) => sameBytes(await pack('auto', count), await pack('wasm', count)),
  };
}

test('auto leaves a software device alone', async (context) => {
  const { gpu, autoMatchesWasm } = await setUp(context, false);
  expect(await autoMatchesWasm()).toBe(true);
  expect(gpu.traffic.dispatches).toBe(0);
});

test('auto takes hardware for a large batch only', async (context) => {
  const { gpu, autoMatchesWasm } = await setUp(context, true);
  expect(await autoMatchesWasm(20)).toBe(true);
  expect(gpu.traffic.dispatches).toBe(0);
  expect(await autoMatchesWasm()).toBe(true);
  expect(gpu.traffic.dispatches).toBeGreaterThan(0);
});

test('auto finishes on WASM when the device is lost on the way', async (context) => {
  const { gpu, autoMatchesWasm } = await setUp(context, true);
  const run = gpu.run.bind(gpu);
  gpu.run = (launch) => run(launch).then(() => gpu.device.destroy());
  expect(await autoMatchesWasm()).toBe(true);
  expect(gpu.isLost).toBe(true);
});

test('auto drops a device that gives wrong answers', async (context) => {
  const { gpu, autoMatchesWasm } = await setUp(context, true);
  const read = gpu.read.bind(gpu);
  gpu.read = async (buffer, offset, bytes) =>
    new Uint8Array(await read(buffer, offset, bytes)).map((byte) => (offset > 100 ? byte ^ 1 : byte)).buffer;
  expect(await autoMatchesWasm()).toBe(true);
  const { dispatches } = gpu.traffic;
  await autoMatchesWasm();
  expect([dispatches > 0, gpu.traffic.dispatches]).toEqual([true, dispatches]);
});
