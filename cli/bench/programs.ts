import { spawnSync } from 'node:child_process';

/** Runs programs, and learns their peak memory from GNU time where that is installed. */
export class Programs {
  peak: number | undefined;
  readonly #hasTime = spawnSync('time', ['-f', '%M', 'true']).status === 0;

  versionOf(name: string): string {
    const { error, stdout } = spawnSync(name, ['--version']);
    if (error) throw new Error(`${name} is not on PATH`);
    return `${name} ${/\d+\.\d+[\d.]*/.exec(String(stdout))?.[0]}`;
  }

  #spawn(command: string[], input?: Uint8Array): Uint8Array | undefined {
    const [name, ...words] = this.#hasTime ? ['time', '-f', '%M', ...command] : command;
    const { status, stdout, stderr } = spawnSync(name, words, { input, maxBuffer: 2 ** 31 });
    if (status !== 0) return undefined;
    if (this.#hasTime) this.peak = Math.max(this.peak ?? 0, 1024 * Number(/(\d+)\s*$/.exec(String(stderr))?.[1]));
    return stdout;
  }

  succeeds(command: string[]): boolean {
    return this.#spawn(command) !== undefined;
  }

  run(command: string[], input?: Uint8Array): Uint8Array {
    const output = this.#spawn(command, input);
    if (!output) throw new Error(`${command[0]} refuses these images`);
    return output;
  }
}
