import { constants } from 'node:os';
import { removeUnfinished } from '../src/disk/files.js';
import { clearProgress } from './terminal.js';

let gentleStop: AbortController | undefined;

/** Makes the next signal abort the returned one, and not end the process. */
export function stopGently(): AbortSignal {
  gentleStop = new AbortController();
  return gentleStop.signal;
}

/** However the process ends, short of being killed, no partial file stays. */
export function handleEndings(): void {
  process.on('exit', removeUnfinished);
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      clearProgress();
      process.exitCode = 128 + constants.signals[name];
      if (gentleStop && !gentleStop.signal.aborted) gentleStop.abort();
      else process.exit();
    });
  }
  // Going over a file size limit must fail the write, not kill the process before it cleans up.
  if (process.platform !== 'win32') process.on('SIGXFSZ', () => undefined);
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') process.exit();
    process.exitCode = 1;
  });
  process.stderr.on('error', () => undefined);
}
