/** `#workers/NAME` is NAME.worker.ts as one script, which scripts/build-workers.js writes. */
export default function source(): string;
