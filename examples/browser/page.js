import { compress, heatMap, openArchive, score } from 'pcz';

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
  pixels.data.fill(255);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (const [target, source] of sources.entries())
      pixels.data[4 * pixel + target] = data[pixel * channels + source] >> (bitDepth - 8);
  }
  Object.assign(element(id).querySelector('canvas'), { width, height }).getContext('2d').putImageData(pixels, 0, 0);
  element(id).hidden = false;
}

/** A canvas gives 8-bit RGBA whatever the file holds; the command keeps everything. */
async function pixelsOf(file) {
  const bitmap = await createImageBitmap(file, { colorSpaceConversion: 'none', premultiplyAlpha: 'none' });
  const { width, height } = bitmap;
  const context = new OffscreenCanvas(width, height).getContext('2d');
  context.drawImage(bitmap, 0, 0);
  const { data } = context.getImageData(0, 0, width, height);
  const isOpaque = data.every((sample, at) => at % 4 < 3 || sample === 255);
  return {
    width,
    height,
    channels: isOpaque ? 3 : 4,
    bitDepth: 8,
    data: isOpaque ? data.filter((_, at) => at % 4 < 3) : data,
  };
}

async function showCompressed(file, backend) {
  const image = await pixelsOf(file);
  const effort = element('effort').value;
  draw('picture', image);
  const bytes = await compress(image, {
    backend,
    effort,
    onProgress: ({ done, total }) => say(`Compressing: ${Math.round((100 * done) / total)}%`),
  });
  draw('heat', heatMap(image, (await score(image, { effort })).bitsPerPixel));
  URL.revokeObjectURL(element('download').href);
  Object.assign(element('download'), {
    href: URL.createObjectURL(new Blob([bytes])),
    download: `${file.name}.pcz`,
    hidden: false,
  });
  say(
    `${count(file.size)} bytes became ${count(bytes.length)}, ${((100 * bytes.length) / file.size).toFixed(1)}% of the original.`,
  );
}

async function showDecompressed(file, backend) {
  const archive = await openArchive(file, { backend });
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
