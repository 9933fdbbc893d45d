import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import { Graph } from '../../src/library/pregel.js';
import { valuesOf } from '../support/graphs.js';
import { seededRandom } from '../support/random.js';

/** A graph as a plain list of edges, which takes one event at a time, with no code of the product's. */
export class Model {
  inputs = new Map();
  edges = [];

  constructor(readonly shape = {}) {}

  apply(batch) {
    for (const event of batch) {
      if (event.id === undefined) this.applyToEdge(event);
      else this.applyToVertex(event);
    }
    return this;
  }

  /** Events that make this graph from nothing. */
  get events() {
    return [...[...this.inputs].map(([id, value]) => ({ id, value })), ...this.edges];
  }

  /** The edges on one side of a vertex, each with the far end as its id. */
  edgesAt(id, side) {
    const [near, far] = side === 'out' ? ['from', 'to'] : ['to', 'from'];
    return this.edges.flatMap(({ from, to, ...facts }) => {
      const ends = { from, to };
      if (ends[near] === id) return { id: ends[far], ...facts };
      return this.shape.undirected && ends[far] === id ? { id: ends[near], ...facts } : [];
    });
  }

  private applyToVertex({ id, value, op }) {
    if (op !== 'retract') return void this.inputs.set(id, value);
    this.inputs.delete(id);
    this.edges = this.edges.filter(({ from, to }) => from !== id && to !== id);
  }

  private applyToEdge({ op, ...edge }) {
    const { undirected, multigraph } = this.shape;
    for (const id of [edge.from, edge.to]) if (!this.inputs.has(id)) this.inputs.set(id, null);
    const joins = ({ from, to }) =>
      (from === edge.from && to === edge.to) || (undirected && from === edge.to && to === edge.from);
    const replaces = (old) => !multigraph || (edge.key === undefined ? op === 'retract' : old.key === edge.key);
    this.edges = this.edges.filter((old) => !(joins(old) && replaces(old)));
    if (op !== 'retract') this.edges.push(edge);
  }
}

/** Seeded histories in which edges, with data and keys, and vertices come and go, in graphs of every shape. */
export function* histories(count, batchCount = 6) {
  for (let seed = 0; seed < count; seed++) {
    const random = seededRandom(seed);
    const shape = { undirected: seed % 4 === 3, multigraph: (seed % 2 === 1) !== (seed % 8 === 7) };
    const size = 3 + random.below(10);
    const id = () => String(random.below(size));
    const added = [];
    const event = () => {
      if (random.chance(0.08)) return { id: id(), op: 'retract' };
      if (random.chance(0.2)) return { id: id(), value: random.chance(0.2) ? null : random.below(9) };
      if (added.length > 0 && random.chance(0.2)) return { ...random.pick(added), op: 'retract' };
      const { from, to } = added.length > 0 && random.chance(0.2) ? random.pick(added) : { from: id(), to: id() };
      added.push({
        from,
        to,
        weight: random.below(5),
        ...(shape.multigraph && random.chance(0.5) && { key: random.pick(['x', 'y']) }),
        ...(random.chance(0.3) && { data: { toll: random.below(3) } }),
      });
      return added.at(-1);
    };
    const batch = (_, at) => Array.from({ length: at === 0 ? 2 * size : 1 + random.below(at % 2 ? 2 : size) }, event);
    yield { seed: `seed ${seed}`, shape, batches: Array.from({ length: batchCount }, batch) };
  }
}

/** Expects each batch to emit just the difference between `recompute(model)` before it and after it. */
export async function expectChangeStream(algorithm, { seed, shape, batches }, recompute) {
  const [graph, model] = [await Graph.open(algorithm, shape), new Model(shape)];
  let before = {};
  for (const batch of batches) {
    const { changes, removed, rejected } = await graph.apply(batch);
    const after = await recompute(model.apply(batch));
    const changed = Object.entries(after).filter(([id, value]) => !isDeepStrictEqual(before[id], value));
    expect(
      {
        rejected,
        values: await valuesOf(graph),
        changes: Object.fromEntries(changes.map(({ id, value }) => [id, value])),
        removed: removed.sort(),
      },
      seed,
    ).toEqual({
      rejected: [],
      values: after,
      changes: Object.fromEntries(changed),
      removed: Object.keys(before)
        .filter((id) => !(id in after))
        .sort(),
    });
    before = after;
  }
  return before;
}
