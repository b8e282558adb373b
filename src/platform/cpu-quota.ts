// A container sees all the host's cores, and Linux throttles it to its control group's quota.

import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** Version 2 of control groups has "QUOTA PERIOD" in one file, and version 1 a file for each. */
function quotaIn(folder: string, isVersion2: boolean): number {
  const [quota, period] = isVersion2
    ? textOf(`${folder}/cpu.max`).split(' ')
    : [textOf(`${folder}/cpu.cfs_quota_us`), textOf(`${folder}/cpu.cfs_period_us`)];
  const cores = Number(quota) / Number(period);
  return cores > 0 ? cores : Infinity;
}

/** The cores' worth of time that this process may use, rounded up: the least of its group's and those above it. */
export function cpuQuota(root = ''): number {
  let cores = Infinity;
  for (const [, controllers, group] of textOf(`${root}/proc/self/cgroup`).matchAll(/^\d+:([^:]*):(\/.*)$/gm)) {
    const isVersion2 = controllers === '';
    if (!isVersion2 && !controllers.split(',').includes('cpu')) continue;
    for (let path = group; ; path = posix.dirname(path)) {
      cores = Math.min(cores, quotaIn(`${root}/sys/fs/cgroup${isVersion2 ? '' : '/cpu'}${path}`, isVersion2));
      if (path === '/') break;
    }
  }
  return Math.ceil(cores);
}
