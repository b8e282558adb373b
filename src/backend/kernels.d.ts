// What scripts/build-kernels.js writes to build/kernels.js.

/** WebAssembly modules in base64. */
export const mainWasm: string;
export const emWasm: string;
/** WGSL sources by file name. */
export const shaders: Record<string, string>;
