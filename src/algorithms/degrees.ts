import { defineAlgorithm, type Algorithm } from '../graph/algorithm.js';
import { warnOfUnknown, type NoOptions } from '../graph/options.js';

export interface Degrees {
  readonly in: number;
  readonly out: number;
}

/** Gives each vertex its numbers of edges. It runs no superstep of its own, so it also suits a graph that is only kept. */
export function degrees(options?: NoOptions): Algorithm<Degrees> {
  warnOfUnknown('degrees', options, []);
  return defineAlgorithm<null, Degrees>({ name: 'degrees' }, () => ({
    load: () => null,
    store: () => null,
    changed: () => undefined,
    stages: [],
    valueOf: ({ inDegree, outDegree }) => ({ in: inDegree, out: outDegree }),
  }));
}
