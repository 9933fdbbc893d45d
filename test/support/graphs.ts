import { Graph } from '../../src/library/pregel.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { graphProgram } from '../../src/graph/graph-program.js';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { localPeers } from './local-peers.js';
import { seededRandom } from './random.js';

/** Edges from text such as `1>2 2>3:0.5 -1>2`, where a minus retracts, and values from `1=9`. */
export function events(text) {
  return text.split(' ').map((item) => {
    if (item.includes('=')) return { id: item.split('=')[0], value: item.split('=')[1] };
    const [, minus, from, to, weight] = /^(-?)(\w+)>(\w+)(?::(.+))?$/.exec(item);
    return { from, to, ...(weight && { weight: Number(weight) }), ...(minus && { op: 'retract' }) };
  });
}

export const chain = (length) => Array.from({ length }, (_, at) => ({ from: String(at), to: String(at + 1) }));

/** Distinct edges whose ends are drawn with a chance that falls as a power of their number, as in Chung and Lu's model. */
export function powerLawEdges(count, seed = 1) {
  const random = seededRandom(seed);
  const vertexCount = Math.ceil(count / 5);
  const names = random.shuffle(Array.from({ length: vertexCount }, (_, at) => String(at)));
  const draw = () => names[Math.floor(vertexCount * random.fraction() ** 3)];
  const edges = new Map();
  while (edges.size < count) {
    const [from, to] = [draw(), draw()];
    if (from !== to) edges.set(`${from} ${to}`, { from, to, weight: 1 + random.below(9) });
  }
  return { edges: [...edges.values()], hub: names[0] };
}

export async function valuesOf(graph) {
  const values = {};
  for await (const { id, value } of graph.values()) values[id] = value;
  return values;
}

/** The values after these batches, in memory. */
export async function run(algorithm, batches, options = {}) {
  const graph = await Graph.open(algorithm, options);
  for (const batch of batches) await graph.apply(batch);
  return valuesOf(graph);
}

/** The same, from the changes that several workers publish, whose messages go through JSON. */
export async function runOnWorkers(algorithm, batches, workerCount, shape = {}) {
  const workers = Array.from({ length: workerCount }, () => [graphProgram(algorithm, shape), new MemoryStorage()]);
  const values = {};
  for (const batch of batches) {
    const peers = localPeers(workerCount);
    const epochs = workers.map(async ([program, storage], self) => {
      const inputs = self === 0 ? batch.map((event) => program.check(event)) : [];
      const { writes, outputs } = await runEpoch(program, storage, inputs, { peers: peers[self] });
      storage.apply(writes);
      for (const { key, value, isRemoved } of outputs) {
        if (isRemoved) delete values[key];
        else values[key] = value;
      }
    });
    await Promise.all(epochs);
  }
  return values;
}
