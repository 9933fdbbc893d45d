import { defineAlgorithm, type Algorithm, type Behaviour } from '../graph/algorithm.js';
import { Closure, DEFAULT_MAX_PAIRS } from '../graph/closure.js';
import { isCyclic, Loops } from '../graph/loops.js';
import { countOthers, type Node, type NodePhase, type NodeVertex } from '../graph/node.js';
import { checkCount, warnOfUnknown } from '../graph/options.js';
import { unpack } from '../graph/packing.js';
import type { LoopMark } from '../pregel/repair/loop-search.js';
import { add, checkDecimal, decimalOf, subtract, type Decimal } from './decimal.js';

export interface Rollup {
  readonly total: Decimal;
  /** It lies on a loop, and so is its own descendant. It still counts once. */
  readonly isCyclic: boolean;
}

export interface RollupOptions {
  /** The most pairs of a vertex and a shared descendant: 2,000,000 by default. A batch that needs more fails whole. */
  readonly maxPairs?: number | undefined;
}

interface Data extends LoopMark {
  /** The parent that gets its subtotal. Null for a root, and for a vertex with several parents or on a loop. */
  owner: string | null;
  /** The subtotal as last sent to the owner. */
  sent: Decimal;
  /** The subtotal as last sent to all ancestors, if the vertex is shared. */
  broadcast: Decimal;
  /** The subtotals of the children that it owns, and those of the shared vertices that it reaches. */
  owned: Decimal;
  shared: Decimal;
  /** How many children's subtotals it waits for; null if it has nothing to pass on. Not stored. */
  awaited: number | null;
}

/**
 * Gives each vertex the sum of its own value and those of its descendants, each counted once.
 *
 * Adding up the children's totals would count twice what two ways lead to, and listing all descendants takes a chain's
 * length squared. So a vertex with one parent hands its subtotal to that, and only a shared one, which has several
 * parents or lies on a loop, is listed at its ancestors.
 */
export function rollup(options: RollupOptions = {}): Algorithm<Rollup> {
  const { maxPairs = DEFAULT_MAX_PAIRS } = options;
  warnOfUnknown('rollup', options, ['maxPairs']);
  checkCount('maxPairs', maxPairs, 1);
  return defineAlgorithm({ name: 'rollup' }, () => rollupBehaviour(maxPairs));
}

function rollupBehaviour(maxPairs: number): Behaviour<Data, Rollup> {
  const loops = new Loops<Data>((vertex) => vertex.wake(announce));
  const closure = new Closure<Data, Decimal>({
    name: 'rollup',
    maxPairs,
    payloadOf: ({ data }) => (data.broadcast === 0 ? null : data.broadcast),
    replaced: ({ data }, before = 0, after = 0) => void (data.shared = add(data.shared, subtract(after, before))),
  });

  // Owners first learn how many subtotals are coming, so that each passes its own on only once.
  const announce: NodePhase<Data, number> = {
    name: 'rollup.warn',
    compute(vertex, [coming = 0]) {
      const { data } = vertex.state;
      const hasAnnounced = data.awaited !== null;
      data.awaited = (data.awaited ?? 0) + coming;
      if (hasAnnounced) return;
      const owner = ownerOf(vertex);
      if (data.owner !== null && data.owner !== owner) {
        vertex.send(announce, data.owner, 1);
        vertex.send(sum, data.owner, subtract(0, data.sent));
        data.sent = 0;
      }
      data.owner = owner;
      if (owner !== null) vertex.send(announce, owner, 1);
      vertex.wake(sum);
    },
    combine: (a, b) => a + b,
  };

  const sum: NodePhase<Data, Decimal> = {
    name: 'rollup.sum',
    compute(vertex, differences) {
      const { data } = vertex.state;
      data.owned = differences.reduce(add, data.owned);
      if ((data.awaited! -= differences.length) > 0) return;
      const subtotal = subtotalOf(vertex.state);
      if (data.owner !== null) {
        vertex.send(sum, data.owner, subtract(subtotal, data.sent));
        data.sent = subtotal;
      }
      const broadcast = data.owner === null && countOthers(vertex.state.in, vertex.id) > 0 ? subtotal : 0;
      if (broadcast === data.broadcast) return;
      data.broadcast = broadcast;
      closure.payloadChanged(vertex);
    },
  };

  return {
    load(stored) {
      const [isOnLoop = false, owner = null, sent = 0, broadcast = 0, owned = 0, shared = 0] = (stored ?? []) as Stored;
      return { isOnLoop, owner, sent, broadcast, owned, shared, visit: undefined, awaited: null };
    },
    store: ({ isOnLoop, owner, sent, broadcast, owned, shared }) => [isOnLoop, owner, sent, broadcast, owned, shared],
    check: checkDecimal,
    changed(vertex, delta) {
      loops.changed(vertex, delta);
      closure.changed(vertex, delta);
      if (delta.hasNewInput || delta.in.length > 0) vertex.wake(announce);
    },
    stages: [...loops.stages, [announce], [sum], ...closure.stages],
    valueOf: (node, id) => ({ total: add(subtotalOf(node), node.data.shared), isCyclic: isCyclic(node, id) }),
  };
}

type Stored = Partial<[boolean, string | null, Decimal, Decimal, Decimal, Decimal]>;

function ownerOf({ id, state }: NodeVertex<Data>): string | null {
  if (state.data.isOnLoop || countOthers(state.in, id) !== 1) return null;
  return state.in.keys().find((parent) => parent !== id)!;
}

function subtotalOf({ input, data }: Node<Data>): Decimal {
  return add(decimalOf(unpack(input)) ?? 0, data.owned);
}
