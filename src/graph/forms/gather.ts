import { defineAlgorithm, type Algorithm, type Behaviour } from '../algorithm.js';
import { NodeFacts, type VertexFacts } from '../node.js';
import { checkChoice, checkCount } from '../options.js';
import { pack, unpack } from '../packing.js';
import { checkForm, DEFAULT_LIMIT, packedCombiner, startValue, type FormProgram } from './form.js';
import { cutIdentity, VertexCut } from './vertex-cut.js';
import type { CutData, CutPhase, CutProgram, CutVertex, EdgeEnd, Side } from './vertex-cut.js';

export interface GatherProgram<Value, Sum, Input = unknown> extends FormProgram<Value, Input>, CutProgram {
  /** `in` by default. */
  readonly gatherEdges?: 'in' | 'out' | 'both' | 'none';
  /** What one edge contributes to an active vertex. It sees the values of the previous iteration. */
  gather(vertex: EdgeEnd<Value>, neighbour: EdgeEnd<Value>, weight: number): Sum;
  /** Must be commutative and associative. */
  readonly sum: (a: Sum, b: Sum) => Sum;
  /** Gives the new value. The total is undefined if there was no edge to gather from. */
  apply(value: Value, total: Sum | undefined, vertex: VertexFacts<Input>): Value;
  /** `out` by default. */
  readonly scatterEdges?: 'in' | 'out' | 'both' | 'none';
  /** Sees the new values, and says whether the neighbour is active in the next iteration. */
  scatter(vertex: EdgeEnd<Value>, neighbour: EdgeEnd<Value>, weight: number): boolean;
  /** 10,000 by default. If vertices are still active then, the batch's `hitLimit` says so. */
  readonly maxIterations?: number;
}

const SIDES: Record<string, readonly Side[]> = { in: ['in'], out: ['out'], both: ['in', 'out'], none: [] };

/** A program as in PowerGraph's synchronous engine. Every vertex is active in the first iteration. */
export function gatherApplyScatter<Value, Sum, Input = unknown>(
  program: GatherProgram<Value, Sum, Input>,
): Algorithm<Value> {
  checkForm(program, 'gather', 'sum', 'apply', 'scatter');
  checkChoice('gatherEdges', program.gatherEdges, Object.keys(SIDES));
  checkChoice('scatterEdges', program.scatterEdges, Object.keys(SIDES));
  checkCount('maxIterations', program.maxIterations, 1);
  return defineAlgorithm(cutIdentity(program), () => gatherBehaviour(program));
}

function gatherBehaviour<Value, Sum, Input>(program: GatherProgram<Value, Sum, Input>): Behaviour<CutData, Value> {
  const { gatherEdges = 'in', scatterEdges = 'out', maxIterations = DEFAULT_LIMIT } = program;
  const begin = (vertex: CutVertex, iteration: number): void => {
    if (iteration >= maxIterations) return cut.vertexIndex.reportLimit(vertex);
    vertex.state.data.iteration = iteration;
    cut.sync(vertex, gather, vertex.state.data.value);
    vertex.wake(apply);
  };

  const cut = new VertexCut(program, {
    name: 'start',
    compute(vertex, [message]) {
      startValue(program, vertex, message!);
      begin(vertex, 0);
    },
  });
  const gather = cut.edgePhase<Value>('gather', SIDES[gatherEdges]!, (host, _, own, far, weight) => {
    host.send(apply, own.id, pack(program.gather(own, far, weight)));
  });
  const apply: CutPhase<unknown> = {
    name: 'apply',
    compute(vertex, [total]) {
      const { id, state } = vertex;
      const value = program.apply(unpack(state.data.value) as Value, unpack(total) as Sum, new NodeFacts(id, state));
      cut.sync(vertex, scatter, (state.data.value = pack(value)));
    },
    combine: packedCombiner('sum', program.sum, () => cut.superstep),
  };
  const scatter = cut.edgePhase<Value>('scatter', SIDES[scatterEdges]!, (host, iteration, own, far, weight) => {
    if (program.scatter(own, far, weight)) host.send(activate, far.id, iteration + 1);
  });
  const activate: CutPhase<number> = {
    name: 'activate',
    compute: (vertex, [iteration]) => begin(vertex, iteration!),
    combine: (iteration) => iteration,
  };
  return cut.behaviour([[gather], [apply], [scatter], [activate]], apply);
}
