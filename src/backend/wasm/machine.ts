import mainWasm from '#kernels/main';
import { fromBase64 } from '#platform';
import type { MainExports } from './exports.js';

interface ArrayType<View> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): View;
}

let compiled: Promise<WebAssembly.Module> | undefined;

/** One instance of the kernels, with its own memory. */
export class Machine {
  readonly kernels: MainExports;

  private constructor(kernels: MainExports) {
    this.kernels = kernels;
  }

  static async create(): Promise<Machine> {
    compiled ??= WebAssembly.compile(fromBase64(mainWasm));
    const instance = await WebAssembly.instantiate(await compiled);
    return new Machine(instance.exports as unknown as MainExports);
  }

  /** A view that is valid until the next allocation, which may move the memory. */
  view<View>(type: ArrayType<View>, address: number, length: number): View {
    return new type(this.kernels.memory.buffer, address, length);
  }

  floats(address: number, length: number): Float32Array {
    return this.view(Float32Array, address, length);
  }

  allocateFloats(count: number): number {
    return this.kernels.allocateZeros(count * 4);
  }

  /** Copies an array in, and returns its address. */
  store(array: ArrayBufferView): number {
    const address = this.kernels.allocate(array.byteLength);
    this.view(Uint8Array, address, array.byteLength).set(
      new Uint8Array(array.buffer, array.byteOffset, array.byteLength),
    );
    return address;
  }

  /** Frees whatever `work` allocates. */
  scoped<Result>(work: () => Result): Result {
    const mark = this.kernels.mark();
    try {
      return work();
    } finally {
      this.kernels.release(mark);
    }
  }
}
