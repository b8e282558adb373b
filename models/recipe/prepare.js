// Makes the training folder of the general models. models/README.md says what it takes.
//   node models/recipe/prepare.js OUT CID22_FOLDER CLIC_FOLDER SCREENS_FOLDER SPRITES_FOLDER

import { cp, mkdir, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import sharp from 'sharp';
import { launchChromium } from '../../scripts/chromium.js';
import { chance } from './chance.js';
import { randomPage } from './pages.js';
import { crop, cutOut, deep, EDITS, grey, open, pixels } from './photos.js';

/** Every twelfth photograph is left out, to check the models on. */
const HOLD_OUT_EVERY = 12;
const PAGES = 90;

const [out, cid22, clic, screens, sprites] = process.argv.slice(2);
const random = chance(1);
let written = 0;

async function pngsIn(folder) {
  const names = await readdir(folder, { recursive: true });
  return names
    .filter((name) => name.endsWith('.png'))
    .sort()
    .map((name) => join(folder, name));
}

async function save(kind, image, options) {
  const spaces = image.data instanceof Uint16Array ? ['grey16', 'rgb16'] : ['b-w', 'srgb'];
  const pipeline = open(image).toColourspace(spaces[image.channels < 3 ? 0 : 1]);
  await pipeline.png({ compressionLevel: 1, ...options }).toFile(join(out, 'train', `${kind}-${written++}.png`));
}

async function savePhoto(image) {
  const edited = () => random.pick(EDITS)(image, random);
  await save('photo', image);
  if (random.happens(0.9)) await save('edited', await edited());
  if (random.happens(0.25)) await save('grey', await grey(random.happens(0.5) ? image : await edited()));
  if (random.happens(0.3)) await save('deep-grey', deep(await grey(image), random));
  if (random.happens(0.05)) await save('deep', deep(image, random));
  if (random.happens(0.1)) await save('cut-out', await cutOut(image, random));
  if (random.happens(0.03)) await save('grey-cut-out', await cutOut(await grey(image), random));
  if (random.happens(0.04))
    await save('palette', image, { palette: true, colours: random.pick([2, 16, 256]), dither: random.pick([0, 1]) });
  for (const side of random.times(3, 3, () => random.pick([32, 48, 64, 96, 128]))) {
    const small = await pixels(open(image).resize(side, side));
    await save('small', random.happens(0.2) ? await grey(small) : small);
  }
}

async function savePhotos(folder, side, crops) {
  const kept = [];
  for (const [index, path] of (await pngsIn(folder)).entries()) {
    if (index % HOLD_OUT_EVERY === 0) {
      await cp(path, join(out, 'held-out', `${written++}.png`));
      continue;
    }
    kept.push(path);
    for (let count = 0; count < crops; count++) await savePhoto(await crop(path, side, random));
  }
  return kept;
}

async function saveScreenshot(image) {
  await save('screen', image);
  if (random.happens(0.15)) await save('grey-screen', await pixels(open(image).toColourspace('b-w')));
  if (random.happens(0.15))
    await save('palette-screen', image, {
      palette: true,
      colours: random.pick([2, 16, 16, 256]),
      dither: random.pick([0, 0, 1]),
    });
}

async function savePages(photos, icons) {
  const dataUrl = async (path) => `data:image/png;base64,${(await readFile(path)).toString('base64')}`;
  const some = (paths, count) => Promise.all(random.times(count, count, () => dataUrl(random.pick(paths))));
  for (const flags of [[], ['--disable-lcd-text'], ['--disable-lcd-text', '--font-render-hinting=none']]) {
    const browser = await launchChromium(flags);
    for (let count = 0; count < PAGES / 3; count++) {
      const scale = random.pick([1, 1, 1.5, 2, 2, 3]);
      const [width, height] = random.happens(0.25) ? [1080, 1800] : [1600, 1100];
      const viewport = { width: Math.round(width / scale), height: Math.round(height / scale) };
      const page = await browser.newPage({ viewport, deviceScaleFactor: scale });
      const omitBackground = random.happens(0.2);
      await page.setContent(
        randomPage(random, { pictures: await some(photos, 2), icons: await some(icons, 8) }, omitBackground),
      );
      await saveScreenshot(await pixels(sharp(await page.screenshot({ omitBackground }))));
      await page.close();
    }
    await browser.close();
  }
}

await mkdir(join(out, 'train'), { recursive: true });
await mkdir(join(out, 'held-out'), { recursive: true });
const photos = await savePhotos(cid22, 512, 1);
await savePhotos(clic, 640, 5);
for (const path of await pngsIn(screens)) {
  // Real screenshots are few, so each also goes in mirrored.
  for (const isMirrored of [false, true])
    await saveScreenshot(await pixels(sharp(path, { ignoreIcc: true }).flop(isMirrored)));
}
await savePages(photos, await pngsIn(sprites));
await cp(sprites, join(out, 'train', 'sprites'), { recursive: true });
