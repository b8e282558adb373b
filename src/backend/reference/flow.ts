import type { Coder } from '../../coder/cdf.js';
import { MEMORIES, PARAMETER_BITS, SEEN_SPAN } from '../../flow/constants.js';
import {
  type Layer,
  layerBiases,
  layerWeights,
  type Network,
  type ParameterLayout,
  type PlaneShape,
  parameterLayout,
} from '../../flow/model.js';
import { chainMatrices, logisticTable } from '../../flow/tables.js';
import { range, sum } from '../../numbers.js';
import { saturate } from './arithmetic.js';
import { History, nextContext, type Pixel, samePixel } from './history.js';
import { channelInputs, linearStage, memoryInputs, sharedInputs } from './inputs.js';
import { Memories, Seen } from './memories.js';
import { advanceChain, centreOf, EVEN_POSTERIOR, Mixture } from './mixture.js';
import { PixelSoFar } from './pixel.js';
import { findShortcut, LONGEST, ShortcutFlags } from './shortcuts.js';

const ALL_HITS = 2 ** (MEMORIES + 1) - 1;

function runLayers(network: Network, layers: Layer[], inputs: number[], endsInRelu: boolean): number[] {
  return layers.reduce((values, layer, index) => {
    const weights = layerWeights(network, layer);
    const sums = layerBiases(network, layer);
    for (let input = 0; input < layer.inputs; input++) {
      for (let output = 0; output < layer.outputs; output++)
        sums[output] += values[input] * weights[input * layer.outputs + output];
    }
    const floor = endsInRelu || index < layers.length - 1 ? 0 : -32768;
    return Array.from(sums, (total) => Math.max(saturate(total >> PARAMETER_BITS), floor));
  }, inputs);
}

interface State {
  coder: Coder;
  network: Network;
  layout: ParameterLayout;
  table: Int16Array;
  chains: Int16Array[];
  linearWeights: Int16Array;
  history: History;
  memories: Memories | undefined;
  seen: Seen;
  posterior: number[];
}

function modelPixel(state: State, known: Pixel, missedShortcut: boolean): void {
  const { coder, network, layout, history, memories, seen } = state;
  const { levels } = history.shape;
  const recalls = range(MEMORIES).map((memory) => memories?.recall(memory));
  const channels = range(network.channels).map((channel) =>
    channelInputs(history, network, channel, seen.evidence[channel]),
  );
  const inputs = [
    sharedInputs(history, missedShortcut),
    memories ? memoryInputs(history, recalls) : [],
    ...channels.map((own) => own.inputs),
  ];
  const trunk = runLayers(network, layout.trunk, inputs.flat(), true);
  const predict = linearStage(history, network, state.linearWeights);
  const pixel = new PixelSoFar(history, recalls);

  for (const [channel, { spread }] of channels.entries()) {
    const hash = pixel.values.reduce(nextContext, 0);
    const usesSeen = channel >= network.firstSeenChannel;
    const prediction = predict(pixel.values);
    const follower = memories && channel > 0 ? seen.follower(hash) : undefined;
    const familiarity = usesSeen ? seen.span(hash, centreOf(prediction)) : range(SEEN_SPAN).fill(0);
    const context = {
      levels,
      prediction,
      spread,
      points: pixel.points(follower),
      familiarity,
      errors: [...pixel.errors],
    };
    const outputs = runLayers(network, layout.heads[channel], [...trunk, ...pixel.extras(context, follower)], false);
    const mixture = new Mixture(context, outputs, advanceChain(state.posterior, state.chains[channel]), state.table);

    const value = coder.code(mixture.cdf, levels, known[channel]);
    state.posterior = mixture.posterior(value);
    pixel.add(value, context, mixture.mean);
    if (usesSeen) seen.mark(channel, hash, value);
    if (memories) seen.setFollower(hash, value);
  }
  history.record(
    pixel.values,
    pixel.residuals,
    sum(range(MEMORIES).map((memory) => memories?.remember(memory, pixel.values) ?? 0)),
  );
}

/** Codes a plane's samples, filling them in when decoding, and returns them. */
export function codePlane(
  coder: Coder,
  network: Network,
  linearWeights: Int16Array,
  shape: PlaneShape,
  samples: Uint16Array,
): Uint16Array {
  const history = new History(shape, samples);
  const memories = network.memories ? new Memories(history) : undefined;
  const tables = { layout: parameterLayout(network), table: logisticTable(network), chains: chainMatrices(network) };
  const state = {
    coder,
    network,
    ...tables,
    linearWeights,
    history,
    memories,
    seen: new Seen(history.areaBits),
    posterior: EVEN_POSTERIOR,
  };
  const flags = new ShortcutFlags();
  let run = 0;
  for (history.y = 0; history.y < shape.height; history.y++) {
    for (history.x = 0; history.x < shape.width; history.x++) {
      const known = [...samples.subarray(history.here * shape.channels, (history.here + 1) * shape.channels)];
      const shortcut = network.shortcut ? findShortcut(history, memories, run) : undefined;
      if (shortcut && flags.code(coder, shortcut.context, samePixel(known, shortcut.expected))) {
        if (shortcut.isRepeat) memories?.remember(LONGEST, shortcut.expected);
        history.record(shortcut.expected, [], ALL_HITS);
        run++;
        continue;
      }
      if (history.x === 0 || run > 0) state.posterior = EVEN_POSTERIOR;
      modelPixel(state, known, shortcut !== undefined);
      run = 0;
    }
  }
  return samples;
}
