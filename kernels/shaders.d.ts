/** WGSL sources by file name, which scripts/build-kernels.js gathers. */
declare const shaders: Record<string, string>;
export default shaders;
