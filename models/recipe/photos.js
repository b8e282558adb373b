// Versions of a photograph as it might reach a codec. Each takes and gives { data, width, height, channels }.

import sharp from 'sharp';

export function open({ data, width, height, channels }) {
  return sharp(data, { raw: { width, height, channels } });
}

export async function pixels(pipeline) {
  const { data, info } = await pipeline.raw().toBuffer({ resolveWithObject: true });
  return { data, width: info.width, height: info.height, channels: info.channels };
}

export async function crop(path, side, random) {
  const { width, height } = await sharp(path).metadata();
  const [cropWidth, cropHeight] = [Math.min(side, width), Math.min(side, height)];
  const area = {
    left: random.whole(0, width - cropWidth),
    top: random.whole(0, height - cropHeight),
    width: cropWidth,
    height: cropHeight,
  };
  const cut = await pixels(sharp(path, { ignoreIcc: true }).extract(area).removeAlpha().toColourspace('srgb'));
  return pixels(
    open(cut)
      .flop(random.happens(0.5))
      .rotate(random.pick([0, 0, 90, 180, 270])),
  );
}

function mapSamples(image, change) {
  return { ...image, data: Uint8ClampedArray.from(image.data, change) };
}

async function onceJpeg(image, random) {
  const options = {
    quality: random.pick([70, 80, 85, 90, 92, 95, 97, 99, 100]),
    chromaSubsampling: random.pick(['4:2:0', '4:4:4']),
  };
  return pixels(sharp(await open(image).jpeg(options).toBuffer()));
}

/** Through 8-bit luma and chroma, as video frames and scans often go, with some headroom unused. */
async function onceVideo(image, random) {
  const [red, blue] = random.pick([
    [0.299, 0.114],
    [0.2126, 0.0722],
  ]);
  const lumaStep = random.between(1, 1.4);
  const chromaStep = random.between(1, 1.4);
  const soft = random.happens(0.7) ? await pixels(open(image).blur(random.between(0.6, 1.5))) : image;
  const luma = (data, at) => red * data[at] + (1 - red - blue) * data[at + 1] + blue * data[at + 2];
  const rounded = (value, step) => Math.round(value / step) * step;
  const data = new Uint8ClampedArray(image.data.length);
  for (let at = 0; at < data.length; at += 3) {
    const y = rounded(luma(image.data, at), lumaStep);
    const redness = rounded(soft.data[at] - luma(soft.data, at), 2 * (1 - red) * chromaStep);
    const blueness = rounded(soft.data[at + 2] - luma(soft.data, at), 2 * (1 - blue) * chromaStep);
    data.set([y + redness, y - (red * redness + blue * blueness) / (1 - red - blue), y + blueness], at);
  }
  return { ...image, data };
}

function grainy(image, random) {
  const [shared, own] = [random.logBetween(0.4, 5), random.logBetween(0.2, 2)];
  let grain = 0;
  return mapSamples(image, (value, at) => {
    if (at % image.channels === 0) grain = shared * random.normal();
    return value + grain + own * random.normal();
  });
}

function stretched(image, random) {
  const gain = random.between(1.05, 1.8);
  return mapSamples(image, (value) => (value - 110) * gain + 120);
}

function resized(image, random) {
  const scaled = Math.round(image.width * random.pick([0.5, 0.62, 0.8, 1.2, 1.5]));
  return pixels(open(image).resize({ width: scaled, kernel: random.pick(['lanczos3', 'cubic', 'mitchell']) }));
}

const denoised = (image, random) =>
  pixels(random.happens(0.5) ? open(image).median(3) : open(image).blur(random.between(0.5, 1.2)));
const sharpened = (image, random) => pixels(open(image).sharpen({ sigma: random.between(0.6, 1.5) }));
const grainyVideo = (image, random) => onceVideo(grainy(image, random), random);
const resizedJpeg = async (image, random) => resized(await onceJpeg(image, random), random);

export const EDITS = [
  onceJpeg,
  onceJpeg,
  onceJpeg,
  onceVideo,
  onceVideo,
  grainyVideo,
  grainy,
  stretched,
  resized,
  resizedJpeg,
  denoised,
  sharpened,
];

export function grey(image) {
  return pixels(open(image).toColourspace('b-w'));
}

/** Cuts the image out along a blurred threshold of itself, and may clear what is hidden. */
export async function cutOut(image, random) {
  const shape = await grey(await pixels(open(image).blur(random.between(2, 12))));
  const [level, slope, clears] = [random.between(60, 160), random.logBetween(2, 60), random.happens(0.6)];
  const channels = image.channels + 1;
  const data = new Uint8ClampedArray(shape.data.length * channels);
  for (const [pixel, value] of shape.data.entries()) {
    data[pixel * channels + image.channels] = 128 + (value - level) * slope;
    if (clears && data[pixel * channels + image.channels] === 0) continue;
    data.set(image.data.subarray(pixel * image.channels, (pixel + 1) * image.channels), pixel * channels);
  }
  return { ...image, data, channels };
}

/** Smooths floats along rows and then columns, `passes` times. */
function soften(values, { width, channels }, passes) {
  let result = values;
  for (let pass = 0; pass < 2 * passes; pass++) {
    const step = pass % 2 === 0 ? channels : width * channels;
    result = result.map((value, at, all) => ((all[at - step] ?? value) + 2 * value + (all[at + step] ?? value)) / 4);
  }
  return result;
}

/** As an instrument would record the scene: linear light, optics, shot and read noise, 10 to 16 bits. */
export function deep(image, random) {
  const gamma = random.pick([1, 2.2, 2.2, 4]);
  const light = soften(
    Float32Array.from(image.data, (value) => (value / 255) ** gamma),
    image,
    random.pick([1, 1, 2, 4, 10]),
  );
  const noise = soften(light.map(random.normal), image, random.pick([0, 0, 0, 1, 2]));
  const peak = 2 ** random.between(9, 16);
  const [read, shot] = [peak * random.logBetween(2e-4, 1e-2), peak * random.logBetween(1e-4, 3e-2)];
  const black = random.happens(0.7) ? peak * random.between(0.01, 0.1) : 0;
  const radius = random.happens(0.2) ? image.width / 2 : Number.POSITIVE_INFINITY;
  const data = Uint16Array.from(light, (value, at) => {
    const pixel = Math.floor(at / image.channels);
    if (Math.hypot((pixel % image.width) - image.width / 2, pixel / image.width - image.height / 2) > radius) return 0;
    return Math.min(
      65535,
      Math.max(0, Math.round(black + value * peak + noise[at] * Math.hypot(read, shot * Math.sqrt(value)))),
    );
  });
  return { ...image, data };
}
