import { compressFile, decompress, decompressFile, heatMap, openArchive, score } from 'pcz';

const element = (id) => document.getElementById(id);
const count = (number) => number.toLocaleString('en');

function say(text) {
  element('status').textContent = text;
}

function draw(id, { width, height, channels, bitDepth, data }) {
  const pixels = new ImageData(width, height);
  const sources = [
    [0, 0, 0],
    [0, 0, 0, 1],
    [0, 1, 2],
    [0, 1, 2, 3],
  ][channels - 1];
  // 16-bit samples seldom fill their range, so the brightest is shown as white.
  const white = bitDepth === 8 ? 255 : data.reduce((most, sample) => Math.max(most, sample), 1);
  pixels.data.fill(255);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (const [target, source] of sources.entries())
      pixels.data[4 * pixel + target] = (255 * data[pixel * channels + source]) / white;
  }
  Object.assign(element(id).querySelector('canvas'), { width, height }).getContext('2d').putImageData(pixels, 0, 0);
  element(id).hidden = false;
}

/** @type {(bytes: Uint8Array, name: string) => void} */
function offer(bytes, name) {
  URL.revokeObjectURL(element('download').href);
  Object.assign(element('download'), {
    href: URL.createObjectURL(new Blob([bytes])),
    download: name,
    textContent: `Download ${name}`,
    hidden: false,
  });
}

/**
 * Not every .pcz holds one picture, or one file.
 * @type {(error: import('pcz').PczError) => undefined}
 */
function ifUnsupported(error) {
  if (error.code !== 'UNSUPPORTED') throw error;
}

/** The file goes in as its bytes: a canvas would give 8-bit RGBA whatever it holds. */
async function showCompressed(file, backend) {
  const effort = element('effort').value;
  const bytes = await compressFile(await file.arrayBuffer(), {
    backend,
    effort,
    onProgress: ({ done, total }) => total && say(`Compressing: ${Math.round((100 * done) / total)}%`),
  });
  offer(bytes, `${file.name}.pcz`);
  const image = await decompress(bytes, { backend }).catch(ifUnsupported);
  if (image) {
    draw('picture', image);
    draw('heat', heatMap(image, (await score(image, { effort })).bitsPerPixel));
  }
  say(
    `${count(file.size)} bytes became ${count(bytes.length)}, ${((100 * bytes.length) / file.size).toFixed(1)}% of the original.`,
  );
}

async function showDecompressed(file, backend) {
  const original = await decompressFile(await file.arrayBuffer(), { backend }).catch(ifUnsupported);
  if (original) offer(original, file.name.replace(/\.pcz$/, ''));
  const archive = await openArchive(file, { backend });
  if (archive.count === 0) return say(`Found no picture to show in ${count(file.size)} bytes.`);
  const image = await archive.get(0);
  draw('picture', image);
  say(
    `Decoded ${archive.count > 1 ? `the first of ${count(archive.count)} images, ` : ''}${image.width}×${image.height} from ${count(file.size)} bytes.`,
  );
}

async function show(file) {
  if (!file) return;
  for (const id of ['picture', 'heat', 'download']) element(id).hidden = true;
  say('Working…');
  await (file.name.endsWith('.pcz') ? showDecompressed : showCompressed)(file, element('backend').value).catch(
    (error) => say(`Failed: ${error.message}`),
  );
}

element('file').addEventListener('change', ({ target }) => show(target.files[0]));
document.addEventListener('dragover', (event) => event.preventDefault());
document.addEventListener('drop', (event) => {
  event.preventDefault();
  show(event.dataTransfer.files[0]);
});
