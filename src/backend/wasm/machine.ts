import mainWasm from '#kernels/main';
import { compileKernel } from '#platform';
import type { ArenaExports, MainExports } from './exports.js';

interface ArrayType<View> {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): View;
}

const compiled = new Map<string, Promise<WebAssembly.Module>>();

/** One instance of a kernel module, with its own memory. */
export class Machine<Kernels extends ArenaExports = MainExports> {
  readonly kernels: Kernels;

  private constructor(kernels: Kernels) {
    this.kernels = kernels;
  }

  /** `source` is one of `#kernels`. */
  static async of<Kernels extends ArenaExports>(source: string): Promise<Machine<Kernels>> {
    const module = compiled.get(source) ?? compileKernel(source);
    compiled.set(source, module);
    return new Machine((await WebAssembly.instantiate(await module)).exports as unknown as Kernels);
  }

  static create(): Promise<Machine> {
    return Machine.of(mainWasm);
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
