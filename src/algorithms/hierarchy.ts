import { Rejection } from '../errors.js';
import { defineAlgorithm, type Algorithm } from '../graph/algorithm.js';
import { isPlainText, type GraphInput } from '../graph/events.js';
import { isCyclic, Loops } from '../graph/loops.js';
import { NodeFacts, type Node } from '../graph/node.js';
import { loadChoice, Offers, tracedOffer, storeChoice, type HoldsOffer } from '../graph/offers.js';
import { checkCount, warnOfUnknown } from '../graph/options.js';
import { unpack } from '../graph/packing.js';
import { compareIds } from '../pregel/id-order.js';
import type { LoopMark } from '../pregel/repair/loop-search.js';
import { DEFAULT_MAX_PATH_HOPS, extendTrail, pathOf, type PathOptions, type Trail } from './trail.js';

/** A vertex's place in a hierarchy. `root` and `path` show a vertex by its label, or by its id if it has none. */
export interface HierarchyPlace {
  /** Null, as are `level` and `path`, if no root leads here: on a closed loop, or below one. */
  readonly root: string | null;
  /** 1 for a root. */
  readonly level: number | null;
  readonly path: string[] | null;
  readonly isLeaf: boolean;
  readonly isCyclic: boolean;
  /** The vertex's input, if that is a record and not just a label. */
  readonly data?: Readonly<Record<string, unknown>>;
}

export interface HierarchyOptions extends PathOptions {
  /** The field that holds the label, where an input is a record; `name` by default. */
  readonly label?: string | undefined;
}

/** The offer: a vertex's way down from a root. At the root `rootLabel` is null, so relabelling it keeps its offer. */
type Ancestry = readonly [root: string, level: number, parent: string, rootLabel: string | null, trail: Trail];
interface Data extends HoldsOffer<Ancestry>, LoopMark {}

export const DEFAULT_LABEL = 'name';

/**
 * Places each vertex in a table whose edges lead from parent to child. A root has no parent but itself. Of several roots
 * the first in id order counts, then the shortest way from it, then the parent that is first in id order.
 */
export function hierarchy(options: HierarchyOptions = {}): Algorithm<HierarchyPlace> {
  const { maxPathHops = DEFAULT_MAX_PATH_HOPS, label: field = DEFAULT_LABEL } = options;
  warnOfUnknown('hierarchy', options, ['maxPathHops', 'label']);
  checkCount('maxPathHops', maxPathHops, 0);
  const identity = { name: 'hierarchy', options: { maxPathHops, label: field === DEFAULT_LABEL ? undefined : field } };
  return defineAlgorithm<Data, HierarchyPlace>(identity, () => {
    const loops = new Loops<Data>();
    const ancestries = new Offers<Data, Ancestry>('hierarchy', {
      own: (vertex) => (NodeFacts.isRoot(vertex) ? [vertex.id, 1, '', null, ''] : null),
      extend: ([root, level, , rootLabel, trail], _, { id, input }) => {
        const label = labelOf(input, field, id);
        return [root, level + 1, id, rootLabel ?? label, extendTrail(trail, label, level <= maxPathHops)];
      },
      compare: (a, b) => compareIds(a[0], b[0]) || a[1] - b[1] || compareIds(a[2], b[2]),
      differs: (a, b) => a[3] !== b[3] || a[4] !== b[4],
    });
    return {
      load(stored) {
        const [best, isOnLoop] = (stored ?? [null, false]) as [unknown, boolean];
        return { best: loadChoice(best), isOnLoop, visit: undefined };
      },
      store: ({ best, isOnLoop }) => [storeChoice(best), isOnLoop],
      check: (input) => checkLabel(input, field),
      changed(vertex, delta) {
        // Of a record, only the label matters to the vertices below.
        const [before, after] = [delta.oldInput, vertex.state.input];
        const hasNewInput = delta.hasNewInput && labelIn(before, field) !== labelIn(after, field);
        ancestries.changed(vertex, { ...delta, hasNewInput });
        loops.changed(vertex, delta);
      },
      stages: [...ancestries.stages, ...loops.stages],
      valueOf: (node, id) => placeOf(node, id, field),
      traced: tracedOffer,
    };
  });
}

function placeOf(node: Node<Data>, id: string, field: string): HierarchyPlace {
  const input = unpack(node.input);
  const rest = { isLeaf: node.out.size === 0, isCyclic: isCyclic(node, id), ...(isRecord(input) && { data: input }) };
  if (node.data.best.value === null) return { root: null, level: null, path: null, ...rest };
  const [, level, , rootLabel, trail] = node.data.best.value;
  const label = labelOf(input, field, id);
  return { root: rootLabel ?? label, level, path: pathOf(trail, label), ...rest };
}

function labelOf(input: unknown, field: string, id: string): string {
  return String((labelIn(input, field) as string | number | null) ?? id);
}

function labelIn(input: unknown, field: string): unknown {
  return (isRecord(input) ? input[field] : input) ?? null;
}

function isRecord(input: unknown): input is Record<string, unknown> {
  return typeof input === 'object' && input !== null && !Array.isArray(input);
}

function checkLabel(input: GraphInput, field: string): void {
  const label = 'id' in input ? (labelIn(unpack(input.value), field) ?? '') : '';
  if (typeof label === 'number' || (typeof label === 'string' && isPlainText(label))) return;
  throw new Rejection('bad_value', 'A label must be text, without tabs, line breaks or other control characters.');
}
