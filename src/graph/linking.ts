import { keep, touch } from '../pregel/prefetch.js';
import type { Aggregator } from '../pregel/program.js';
import type { Delta } from './algorithm.js';
import { editParallelEdges, isSameBundle, singleEdge, type Bundle } from './edges.js';
import type { EdgeInput, GraphInput } from './events.js';
import type { EdgeDelta, Edit, Node, NodePhase, NodeStages, NodeVertex, Pending } from './node.js';

/** Tells the far end which edges the holder has to it now. `isNamed` is in the answer to a `Cut` only. */
interface Link {
  readonly holder: string;
  readonly bundle: Bundle | null;
  readonly isNamed?: boolean;
}

/** Tells an edge's holder that the far end was removed, and by which event of the epoch. */
type Cut = readonly [removed: string, index: number];

const NEVER = -1;
const HAS_REMOVALS: Aggregator<boolean> = { initial: false, merge: (a, b) => a || b };

/**
 * Turns an epoch's events into one net change for each vertex, and keeps every edge at both its ends.
 *
 * An edge's events go to one end, its holder, which tells the other in the next superstep. A removed vertex must also
 * lose the edges that others hold, but only those that came before its removal. So an epoch with a removal takes two
 * more supersteps, in which the vertex asks those holders to drop them.
 */
export class Linking {
  readonly aggregators = [HAS_REMOVALS];
  readonly stages: NodeStages<unknown>;
  /** The superstep after the one in which vertices last learnt of their changes on this worker. */
  nextSuperstep = 2;

  private readonly link: NodePhase<unknown, Link> = {
    name: 'link',
    isSetup: true,
    compute: (vertex, links) =>
      vertex.aggregated(HAS_REMOVALS) ? this.awaitCuts(vertex, links) : this.complete(vertex, links),
  };

  private readonly cut: NodePhase<unknown, Cut> = {
    name: 'cut',
    isSetup: true,
    compute: (vertex, cuts) => this.dropEdges(vertex, cuts),
  };

  private readonly relink: NodePhase<unknown, Link> = {
    name: 'relink',
    isSetup: true,
    compute: (vertex, links) => this.complete(vertex, links),
  };

  constructor(
    private readonly isUndirected: boolean,
    private readonly isMultigraph: boolean,
    private readonly changed: (vertex: NodeVertex<unknown>, delta: Delta) => void,
  ) {
    this.stages = [[this.link], [this.cut], [this.relink]];
  }

  /** An undirected edge may come as `a b` or as `b a`. Both go to the same holder, so that they apply in order. */
  targetOf(input: GraphInput): string {
    if ('id' in input) return input.id;
    return this.holds(input.from, input.to) ? input.from : input.to;
  }

  apply({ state }: NodeVertex<unknown>, input: GraphInput, index: number): void {
    const pending = pendingOf(state);
    if (!('id' in input)) {
      pending.lastEdit = { input, index, earlier: pending.lastEdit };
    } else if (input.isRemoval) {
      pending.removedAt = Math.max(pending.removedAt, index);
      state.input = null;
    } else if (input.value !== undefined) {
      state.input = input.value;
    }
    pending.isNamed = !('isRemoval' in input);
  }

  applied(vertex: NodeVertex<unknown>): void {
    const { id, state } = vertex;
    const { lastEdit, out, removedAt } = state.pending!;
    const edits = editsByFarEnd(id, lastEdit);
    const hadEdges = state.out.size > 0;
    if (removedAt !== NEVER) {
      vertex.aggregate(HAS_REMOVALS, true);
      for (const far of state.out.keys()) if (this.holds(id, far) && !edits.has(far)) edits.set(far, undefined);
    }
    edits.forEach((edit, far) => {
      const before = hadEdges ? state.out.get(far) : undefined;
      const after = this.replay(removedAt === NEVER ? before : undefined, edit, removedAt);
      if (!isSameBundle(before, after)) out.push(state.change('out', { id: far, before, after }));
      if (!this.isUndirected || far !== id) vertex.send(this.link, far, { holder: id, bundle: after ?? null });
    });
    vertex.wake(this.link);
  }

  private holds(id: string, far: string): boolean {
    return !this.isUndirected || id <= far;
  }

  /** What the events after the one at `since` make of these edges. */
  private replay(bundle: Bundle | undefined, last: Edit | undefined, since: number): Bundle | undefined {
    if (!this.isMultigraph) return last !== undefined && last.index > since ? singleEdge(last.input) : bundle;
    const events: EdgeInput[] = [];
    for (let edit = last; edit !== undefined; edit = edit.earlier) if (edit.index > since) events.push(edit.input);
    return editParallelEdges(bundle, events.reverse());
  }

  /** A vertex that stays puts its links aside. One that was removed asks all holders of its edges again. */
  private awaitCuts(vertex: NodeVertex<unknown>, links: readonly Link[]): void {
    const { id, state } = vertex;
    const removedAt = state.pending?.removedAt ?? NEVER;
    vertex.wake(this.relink);
    if (removedAt === NEVER) return links.forEach((link) => vertex.send(this.relink, id, link));
    for (const holder of new Set([...state.in.keys(), ...links.map((link) => link.holder)])) {
      if (!this.isUndirected || !this.holds(id, holder)) vertex.send(this.cut, holder, [id, removedAt]);
    }
  }

  private dropEdges(vertex: NodeVertex<unknown>, cuts: readonly Cut[]): void {
    const pending = pendingOf(vertex.state);
    const removed = new Set(cuts.map(([id]) => id));
    // What the vertex's own events did to these edges is undone first.
    for (const { id, before, after } of pending.out) {
      if (removed.has(id)) vertex.state.change('out', { id, before: after, after: before });
    }
    pending.out = pending.out.filter(({ id }) => !removed.has(id));
    const edits = editsByFarEnd(vertex.id, pending.lastEdit);
    for (const [id, index] of cuts) {
      const edit = edits.get(id);
      const before = vertex.state.out.get(id);
      const after = this.replay(undefined, edit, Math.max(index, pending.removedAt));
      if (!isSameBundle(before, after)) pending.out.push(vertex.state.change('out', { id, before, after }));
      const isNamed = edit !== undefined && edit.index > index;
      vertex.send(this.relink, id, { holder: vertex.id, bundle: after ?? null, isNamed });
    }
    vertex.wake(this.relink);
  }

  /** Changes the edges that others hold, and reports the net change if there is one. */
  private complete(vertex: NodeVertex<unknown>, links: readonly Link[]): void {
    const { state } = vertex;
    const { pending } = state;
    this.nextSuperstep = vertex.superstep + 1;
    state.pending = undefined;
    state.isRemoved = pending !== undefined && !pending.isNamed && !links.some((link) => link.isNamed);
    if (state.isRemoved && !state.exists) return;

    const out = pending?.out ?? [];
    const into: EdgeDelta[] = this.isUndirected ? out : [];
    // Each holder sends one link.
    const hadEdges = state.in.size > 0;
    for (const { holder: id, bundle } of links) {
      const edge = { id, before: hadEdges ? state.in.get(id) : undefined, after: bundle ?? undefined };
      if (!isSameBundle(edge.before, edge.after)) into.push(state.change('in', edge));
    }
    const isNew = !state.exists;
    const hasNewInput = pending !== undefined && !isSameInput(pending.input, state.input);
    state.exists = true;
    if (isNew || state.isRemoved || hasNewInput || out.length + into.length > 0) {
      this.changed(vertex, { isNew, hasNewInput, oldInput: pending?.input, out, in: into });
    }
  }
}

/** Splits a vertex's list of events into one for each far end. A map that lasted until the links came would cost far more. */
function editsByFarEnd(id: string, last: Edit | undefined): Map<string, Edit | undefined> {
  const newestFirst: Edit[] = [];
  let sum = 0;
  for (let edit = last; edit !== undefined; edit = edit.earlier) {
    newestFirst.push(edit);
    sum += touch(edit.input.to);
  }
  keep(sum);
  const edits = new Map<string, Edit | undefined>();
  for (const { input, index } of newestFirst.reverse()) {
    const far = input.from === id ? input.to : input.from;
    edits.set(far, { input, index, earlier: edits.get(far) });
  }
  return edits;
}

function isSameInput(a: unknown, b: unknown): boolean {
  return a === b || JSON.stringify(a) === JSON.stringify(b);
}

function pendingOf(node: Node<unknown>): Pending {
  return (node.pending ??= { input: node.input, lastEdit: undefined, out: [], removedAt: NEVER, isNamed: true });
}
