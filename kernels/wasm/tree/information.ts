// Mutual information between samples, from one bitset over the images per sample and bin.

const BINS: i32 = 8;

function countBoth(a: usize, b: usize, bytes: usize): i32 {
  let count: u64 = 0;
  for (let at: usize = 0; at < bytes; at += 16) {
    count += popcnt(load<u64>(a + at) & load<u64>(b + at)) + popcnt(load<u64>(a + at, 8) & load<u64>(b + at, 8));
  }
  return i32(count);
}

function term(count: i32): f64 {
  return count > 0 ? f64(count) * Math.log(f64(count)) : 0;
}

/**
 * Writes the joint counts of two samples' bins to `table`, as i32 with a row for each bin of `a`, and
 * returns Σ n ln n over them. `a` and `b` are the samples' bitsets, each `bytes` long, and the totals
 * are their i32 counts per bin. Bin 0 follows from the totals.
 */
export function jointTerms(table: usize, a: usize, b: usize, bytes: usize, aTotals: usize, bTotals: usize): f64 {
  memory.fill(table, 0, BINS * BINS * 4);
  memory.copy(table, bTotals, BINS * 4);
  let sum: f64 = 0;
  for (let row = 1; row < BINS; row++) {
    let left = load<i32>(aTotals + row * 4);
    for (let column = 1; column < BINS && left > 0; column++) {
      if (load<i32>(table + column * 4) === 0) continue;
      const count = countBoth(a + row * bytes, b + column * bytes, bytes);
      store<i32>(table + (row * BINS + column) * 4, count);
      sum += term(count);
      left -= count;
      store<i32>(table + column * 4, load<i32>(table + column * 4) - count);
    }
    store<i32>(table + row * BINS * 4, left);
    sum += term(left);
    store<i32>(table, load<i32>(table) - left);
  }
  for (let column = 0; column < BINS; column++) sum += term(load<i32>(table + column * 4));
  return sum;
}
