import { dataOf, type Model } from '../src/codec/models.js';
import { multipliesPerPixel } from '../src/flow/model.js';
import { describeShape } from '../src/image.js';
import { formatCount, plural } from './terminal.js';

export function modelFacts(model: Model): Record<string, unknown> {
  const data = dataOf(model);
  const facts = { id: model.id, name: model.name, kind: model.kind, shape: model.shape, bytes: model.bytes.length };
  if (data.kind === 'tree') {
    return {
      ...facts,
      structure: data.structure,
      trees: data.components.map(({ parents, states }) => ({ nodes: parents.length, states })),
    };
  }
  const networks = data.networks.map(({ channels, memories, trunk, head, parameters }) => ({
    channels,
    memories,
    layers: trunk,
    head,
    parameters: parameters.length,
  }));
  return { ...facts, structure: 'flow', networks };
}

export function modelLines(model: Model): string[] {
  const data = dataOf(model);
  const parts =
    data.kind === 'tree'
      ? data.components.map((tree) => `tree: ${plural(tree.parents.length, 'node')} of ${plural(tree.states, 'state')}`)
      : data.networks.map((network) => {
          const use = `${plural(network.channels, 'channel')}${network.memories ? ', drawn' : ''}`;
          return `network: ${use}, layers ${network.trunk.join(',')}, ${formatCount(multipliesPerPixel(network))} weights`;
        });
  return [
    `model: ${model.id}${model.name ? ` (${model.name})` : ''}`,
    `structure: ${data.kind === 'tree' ? data.structure : 'flow'}`,
    `for: ${model.shape ? `${describeShape(model.shape)} images` : 'images of any size'}`,
    ...parts,
  ];
}
