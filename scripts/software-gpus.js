// Two independent WebGPU devices that need no GPU, from Debian's packages. Each is a set of
// environment variables, or missing if its files are.

import { existsSync } from 'node:fs';
import { machine, tmpdir } from 'node:os';

const SWIFTSHADER = '/usr/lib/chromium/vk_swiftshader_icd.json';
const hasLibraries = (...names) => names.every((name) => existsSync(`/usr/lib/${machine()}-linux-gnu/${name}`));
const QUIET = { XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR ?? tmpdir() };

export const SOFTWARE_GPUS = {
  swiftshader:
    existsSync(SWIFTSHADER) && hasLibraries('libvulkan.so.1')
      ? { ...QUIET, VK_ICD_FILENAMES: SWIFTSHADER, PCZ_DAWN_FLAGS: 'backend=vulkan' }
      : undefined,
  llvmpipe: hasLibraries('libEGL_mesa.so.0', 'libGLESv2.so.2')
    ? { ...QUIET, EGL_PLATFORM: 'surfaceless', LIBGL_ALWAYS_SOFTWARE: '1', PCZ_DAWN_FLAGS: 'backend=opengles' }
    : undefined,
};
