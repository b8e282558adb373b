// Preloaded, this kills the process at its CRASH_AT-th step on an open file. Writes are cut into several steps.

const { open } = require('node:fs/promises');

let left = Number(process.env.CRASH_AT);
const step = () => left-- === 0 && process.kill(process.pid, 'SIGKILL');
const SECTOR = 512;

open(__filename).then((handle) => {
  const prototype = Object.getPrototypeOf(handle);
  const { write, truncate, sync } = prototype;
  prototype.write = function (bytes, offset, length, position) {
    step();
    const toSectorEnd = SECTOR - (position % SECTOR);
    return write.call(
      this,
      bytes,
      offset,
      length > toSectorEnd ? Math.max(toSectorEnd, length >> 1) : length,
      position,
    );
  };
  for (const [name, real] of Object.entries({ truncate, sync })) {
    prototype[name] = function (...values) {
      step();
      return real.apply(this, values);
    };
  }
  return handle.close();
});
