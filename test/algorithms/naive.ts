/** Each algorithm by its definition, on a small graph, with no code of the product's. Numbers are counted in tenths. */
export class NaiveGraph {
  out = new Map();
  inputs = new Map();

  constructor(readonly undirected = false) {}

  apply(batch) {
    for (const { id, value, from, to, weight = 1, op } of batch) {
      for (const named of id === undefined ? [from, to] : [id])
        if (!this.out.has(named)) this.out.set(named, new Map());
      if (id !== undefined) this.inputs.set(id, value);
      else
        for (const [a, b] of this.undirected
          ? [
              [from, to],
              [to, from],
            ]
          : [[from, to]]) {
          if (op === 'retract') this.out.get(a).delete(b);
          else this.out.get(a).set(b, weight);
        }
    }
    return this;
  }

  get ids() {
    return [...this.out.keys()].sort(byId);
  }

  successors = (id) => [...this.out.get(id).keys()];
  predecessors = (id) => this.ids.filter((other) => this.out.get(other).has(id));
  each = (valueOf) => Object.fromEntries(this.ids.map((id) => [id, valueOf(id)]));

  hops(starts, next = this.successors, first = 0) {
    const hops = new Map(starts.map((id) => [id, first]));
    for (const [id, count] of hops) for (const other of next(id)) if (!hops.has(other)) hops.set(other, count + 1);
    return hops;
  }

  isCyclic = (id) => this.hops(this.successors(id)).has(id);

  components() {
    const around = (id) => [...this.successors(id), ...this.predecessors(id)];
    return this.each((id) => [...this.hops([id], around).keys()].sort(byId)[0]);
  }

  bfs(source) {
    const hops = this.hops(this.out.has(source) ? [source] : []);
    return this.each((id) => hops.get(id) ?? null);
  }

  shortestPaths(source) {
    const best = new Map(this.out.has(source) ? [[source, [0, 0]]] : []);
    const via = (from, to) => [best.get(from)[0] + tenths(this.out.get(from).get(to)), best.get(from)[1] + 1];
    const order = (a, b) => a[0] - b[0] || a[1] - b[1];
    for (let round = 0; round < this.out.size; round++) {
      for (const from of best.keys()) {
        for (const to of this.successors(from)) {
          if (!best.has(to) || order(via(from, to), best.get(to)) < 0) best.set(to, via(from, to));
        }
      }
    }
    const parent = (id) => this.predecessors(id).find((from) => best.has(from) && !order(via(from, id), best.get(id)));
    const path = (id) => (id === source ? [id] : [...path(parent(id)), id]);
    return this.each((id) => (best.has(id) ? { distance: best.get(id)[0] / 10, path: path(id) } : null));
  }

  maxValue() {
    return this.each((id) => {
      const values = [...this.hops([id], this.predecessors).keys()].flatMap((other) => this.inputs.get(other) ?? []);
      return values.length === 0 ? null : Math.max(...values);
    });
  }

  reachable(maxHops = Infinity) {
    return this.each((id) => {
      const near = [...this.hops(this.successors(id), this.successors, 1)].filter(([, hops]) => hops <= maxHops);
      return near.map(([other]) => other).sort(byId);
    });
  }

  hierarchy() {
    const roots = this.ids.filter((id) => this.predecessors(id).every((other) => other === id));
    const reaches = roots.map((root) => this.hops([root]));
    return this.each((id) => {
      const shape = { isLeaf: this.out.get(id).size === 0, isCyclic: this.isCyclic(id) };
      const hops = reaches.find((reached) => reached.has(id));
      if (hops === undefined) return { root: null, level: null, path: null, ...shape };
      const ids = [id];
      while (hops.get(ids[0]) > 0)
        ids.unshift(this.predecessors(ids[0]).find((up) => hops.get(up) === hops.get(ids[0]) - 1));
      const path = ids.map((step) => String(this.inputs.get(step) ?? step));
      return { root: path[0], level: path.length, path, ...shape };
    });
  }

  rollup() {
    return this.each((id) => ({
      total: [...this.hops([id]).keys()].reduce((sum, other) => sum + tenths(this.inputs.get(other) ?? 0), 0) / 10,
      isCyclic: this.isCyclic(id),
    }));
  }

  pageRank({ iterations = 150, normalize = false } = {}) {
    const { ids } = this;
    const into = this.each(this.predecessors);
    const unit = normalize ? 1 / ids.length : 1;
    let ranks = this.each(() => unit);
    for (let round = 0; round < iterations; round++) {
      const stranded = ids.reduce((sum, id) => sum + (normalize && this.out.get(id).size === 0 ? ranks[id] : 0), 0);
      const received = (id) => into[id].reduce((sum, from) => sum + ranks[from] / this.out.get(from).size, 0);
      ranks = Object.fromEntries(ids.map((id) => [id, 0.15 * unit + 0.85 * (received(id) + stranded * unit)]));
    }
    return ranks;
  }
}

const byId = (a, b) => a.length - b.length || (a < b ? -1 : 1);
const tenths = (number) => Math.round(number * 10);

/** Batches that add, reweigh and retract edges, loops among them, and that set and clear values. */
export function randomBatches(random, { vertexCount = 3 + random.below(12), batchCount = 8, mayRemove = true } = {}) {
  const id = () => String(random.below(vertexCount));
  const added = [];
  const removalOdds = mayRemove ? random.pick([0.2, 0.45]) : 0;
  const event = () => {
    if (random.chance(0.2)) return { id: id(), value: random.chance(0.2) ? null : (random.below(60) - 20) / 10 };
    if (added.length > 0 && random.chance(removalOdds)) {
      return { ...added.splice(random.below(added.length), 1)[0], op: 'retract' };
    }
    added.push({ from: id(), to: id(), weight: random.pick([0, 0.1, 0.2, 0.3, 1, 1, 2]) });
    return added.at(-1);
  };
  return Array.from({ length: batchCount }, () => Array.from({ length: 1 + random.below(vertexCount) }, event));
}

export function largestGap(actual, expected) {
  const ids = Object.keys({ ...actual, ...expected });
  return Math.max(...ids.map((id) => Math.abs(actual[id] - expected[id])));
}
