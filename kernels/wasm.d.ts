/** A WebAssembly module, deflated and in base64, which scripts/build-kernels.js writes. */
declare const module: string;
export default module;
