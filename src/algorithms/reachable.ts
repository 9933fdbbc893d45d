import { defineAlgorithm, type Algorithm } from '../graph/algorithm.js';
import { Closure, DEFAULT_MAX_PAIRS } from '../graph/closure.js';
import { checkCount, warnOfUnknown } from '../graph/options.js';
import { compareIds } from '../pregel/id-order.js';

export interface ReachableOptions {
  readonly maxHops?: number | undefined;
  /** The most ids that all lists together may hold: 2,000,000 by default. A batch that needs more fails whole. */
  readonly maxPairs?: number | undefined;
}

/** Gives each vertex the ids that its edges lead to, in id order. Its own is among them only if it lies on a loop. */
export function reachable(options: ReachableOptions = {}): Algorithm<string[]> {
  const { maxHops, maxPairs = DEFAULT_MAX_PAIRS } = options;
  warnOfUnknown('reachable', options, ['maxHops', 'maxPairs']);
  checkCount('maxHops', maxHops, 1);
  checkCount('maxPairs', maxPairs, 1);
  return defineAlgorithm<null, string[]>({ name: 'reachable', options: { maxHops } }, () => {
    const closure = new Closure<null, 0>({ name: 'reachable', maxHops, maxPairs, payloadOf: () => 0 });
    return {
      load: () => null,
      store: () => null,
      changed: (vertex, delta) => closure.changed(vertex, delta),
      stages: closure.stages,
      valueOf(node, id) {
        const ids = node.table().keys();
        if (node.out.has(id) && !ids.includes(id)) ids.push(id);
        return ids.sort(compareIds);
      },
    };
  });
}
