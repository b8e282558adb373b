// The encoder's choice of transform and network for an image. The decoder repeats none of it.

import type { Image } from '../image.js';
import { bitLength } from '../numbers.js';
import type { Architecture, Plane } from './model.js';
import { colourKey, MAX_PALETTE, type Transform, toPlane, UNCHANGED } from './transform.js';

/** One way to code an image. */
export interface Route {
  transform: Transform;
  plane: Plane;
  /** Whether the plane suits a network with memories. */
  isDrawn: boolean;
}

/** Up to this many pixels, rules of thumb are often wrong, and trying every route is cheap. */
const SMALL_IMAGE = 128 * 128;

function isOpaque({ data, channels, bitDepth }: Image): boolean {
  if (channels % 2 === 1) return false;
  const opaque = 2 ** bitDepth - 1;
  for (let at = channels - 1; at < data.length; at += channels) if (data[at] !== opaque) return false;
  return true;
}

function isGrey({ data, channels }: Image): boolean {
  if (channels < 3) return false;
  for (let at = 0; at < data.length; at += channels) {
    if (data[at] !== data[at + 1] || data[at] !== data[at + 2]) return false;
  }
  return true;
}

/** Orders colours, given as green first, so that neighbours in the list look alike. */
export function brightnessRank(colour: ArrayLike<number>): number {
  const luma = colour.length < 3 ? 8 * colour[0] : 5 * colour[0] + 2 * colour[1] + colour[2];
  return (colour.length % 2 === 0 ? colour[colour.length - 1] : 0) * 2048 + luma;
}

function findPalette({ data, channels }: Plane): Uint16Array | undefined {
  const firstPlaces = new Map<number, number>();
  let lastKey = Number.NaN;
  for (let at = 0; at < data.length; at += channels) {
    const key = colourKey(data, at, channels);
    if (key === lastKey) continue;
    lastKey = key;
    if (!firstPlaces.has(key)) firstPlaces.set(key, at);
    if (firstPlaces.size > MAX_PALETTE) return undefined;
  }
  const colours = [...firstPlaces.values()].map((at) => Array.from(data.subarray(at, at + channels)));
  return Uint16Array.from(colours.sort((a, b) => brightnessRank(a) - brightnessRank(b)).flat());
}

/** The values in use if closing their gaps pays; else the span of them if that is much narrower. */
function findValues({ data, channels, levels }: Plane): Uint16Array | undefined {
  const counts = new Uint32Array(levels);
  for (let at = 0; at < data.length; at++) counts[data[at]]++;
  const used: number[] = [];
  for (let value = 0; value < levels; value++) if (counts[value] > 0) used.push(value);

  let savedBits = 0;
  let listBits = 0;
  for (let place = 1; place < used.length; place++) {
    const gap = used[place] - used[place - 1];
    savedBits += Math.min(counts[used[place]], counts[used[place - 1]]) * (bitLength(gap) - 1);
    if (gap > 1) listBits += 2 * bitLength(gap) + 2;
  }
  const isSparse = savedBits > 2 * listBits && savedBits > data.length / 16;
  const isFew = channels === 1 && levels === 256 && used.length <= 32;
  if (isSparse || isFew || used.length === 1) return Uint16Array.from(used);
  const span = used[used.length - 1] - used[0] + 1;
  const isNarrow = levels > 256 || (channels === 1 && span === used.length && span < 240);
  return isNarrow ? new Uint16Array(span).map((_, place) => used[0] + place) : undefined;
}

/** In drawn images most pixels copy a neighbour. In grey ones many do so by chance. */
function looksDrawn({ data, width, height, channels }: Plane): boolean {
  const rowSamples = width * channels;
  let pixels = 0;
  let copies = 0;
  for (let y = 1; y < height; y += 7) {
    for (let at = y * rowSamples + channels; at < (y + 1) * rowSamples; at += channels) {
      let unlikeWest = 0;
      let unlikeNorth = 0;
      for (let sample = at; sample < at + channels; sample++) {
        unlikeWest |= data[sample] ^ data[sample - channels];
        unlikeNorth |= data[sample] ^ data[sample - rowSamples];
      }
      pixels++;
      if (unlikeWest === 0 || unlikeNorth === 0) copies++;
    }
  }
  return copies > pixels * (channels === 1 ? 0.7 : 0.45);
}

function route(image: Image, transform: Transform): Route {
  const plane = toPlane(image, transform);
  return { transform, plane, isDrawn: looksDrawn(plane) };
}

export function unchangedRoute(image: Image): Route {
  return route(image, UNCHANGED);
}

/** The routes worth coding, likeliest first. */
export function findRoutes(image: Image): Route[] {
  const reduced = { isGrey: isGrey(image), isOpaque: isOpaque(image) };
  const plain = route(image, reduced);
  const isSmall = image.width * image.height <= SMALL_IMAGE;
  const palette = image.bitDepth === 8 && plain.plane.channels > 1 ? findPalette(plain.plane) : undefined;
  if (palette) {
    const indexed = { ...route(image, { ...reduced, palette }), isDrawn: true };
    return isSmall && indexed.plane.levels > 1 ? [indexed, { ...plain, isDrawn: true }] : [indexed];
  }
  const values = findValues(plain.plane);
  const best = values ? route(image, { ...reduced, values }) : plain;
  return isSmall && best.plane.channels === 1 && !best.isDrawn ? [best, { ...best, isDrawn: true }] : [best];
}

/** The place of the network that suits a route best, or -1 if none has its channels. */
export function networkFor(networks: readonly Architecture[], { plane, isDrawn }: Route): number {
  const exact = networks.findIndex((network) => network.channels === plane.channels && network.memories === isDrawn);
  return exact >= 0 ? exact : networks.findIndex((network) => network.channels === plane.channels);
}
