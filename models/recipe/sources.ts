// The photographs that the recipes draw on.

import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';

export async function picturesIn(folder: string): Promise<string[]> {
  const names = (await readdir(folder, { recursive: true })).filter((name) => /\.(png|jpg)$/.test(name));
  return names.sort().map((name) => join(folder, name));
}

/** A folder's pictures, less those that prepare.js held out in the folder `general`. */
export async function trainingPhotos(folder: string, general: string): Promise<string[]> {
  const heldOut = await Promise.all((await picturesIn(join(general, 'held-out'))).map((path) => readFile(path)));
  const kept: string[] = [];
  for (const path of await picturesIn(folder)) {
    const bytes = await readFile(path);
    if (!heldOut.some((other) => other.equals(bytes))) kept.push(path);
  }
  return kept;
}
