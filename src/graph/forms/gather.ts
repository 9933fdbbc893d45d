import { defineAlgorithm, type Algorithm, type Behaviour } from '../algorithm.js';
import { otherEnds, type Side, type VertexFacts } from '../node.js';
import { checkChoice, checkCount, notAwaited, warn, warnOfUnknown } from '../options.js';
import { pack, unpack } from '../packing.js';
import type { Start } from '../vertex-index.js';
import { checkForm, DEFAULT_LIMIT, packedCombiner, type FormProgram } from './form.js';
import { Flow } from './restart.js';
import { cutIdentity, VertexCut } from './vertex-cut.js';
import type { CutData, CutPhase, CutProgram, CutVertex, EdgeEnd, Sync } from './vertex-cut.js';

export interface GatherProgram<Value, Sum, Input = unknown, EdgeData = unknown>
  extends FormProgram<Value, Input>, CutProgram {
  /** `in` by default. */
  readonly gatherEdges?: 'in' | 'out' | 'both' | 'none';
  /** What one edge contributes to an active vertex. It sees the values of the previous iteration. */
  gather(vertex: EdgeEnd<Value>, neighbour: EdgeEnd<Value>, weight: number, data?: EdgeData): Sum;
  /** Must be commutative and associative. */
  readonly sum: (a: Sum, b: Sum) => Sum;
  /** Gives the new value. The total is undefined if there was no edge to gather from. */
  apply(value: Value, total: Sum | undefined, vertex: VertexFacts<Input>): Value;
  /** `out` by default. */
  readonly scatterEdges?: 'in' | 'out' | 'both' | 'none';
  /** Sees the new values, and says whether the neighbour is active in the next iteration. */
  scatter(
    vertex: EdgeEnd<Value>,
    neighbour: EdgeEnd<Value>,
    weight: number,
    data?: EdgeData,
  ): boolean | ScatterDelta<Sum>;
  /** Each vertex keeps its total, which `scatter` can correct by a delta, and gathers again only after a plain `true`. */
  readonly deltaCaching?: boolean;
  /** 10,000 by default. If vertices are still active then, the batch's `hitLimit` says so. */
  readonly maxIterations?: number;
}

/** What `scatter` may return under `deltaCaching`. */
export interface ScatterDelta<Sum> {
  /** By how much `gather` on this edge has changed for the neighbour. `sum` adds it to the neighbour's total. */
  readonly delta: Sum;
  /** Whether the neighbour is active in the next iteration; true by default. */
  readonly activate?: boolean;
}

const SIDES: Record<string, readonly Side[]> = { in: ['in'], out: ['out'], both: ['in', 'out'], none: [] };
const OPPOSITE = { in: 'out', out: 'in' } as const;

/** A program as in PowerGraph's synchronous engine. Every vertex is active in the first iteration. */
export function gatherApplyScatter<Value, Sum, Input = unknown, EdgeData = unknown>(
  program: GatherProgram<Value, Sum, Input, EdgeData>,
): Algorithm<Value> {
  const settings = ['gatherEdges', 'scatterEdges', 'deltaCaching', 'maxIterations', 'edgePartitions'] as const;
  checkForm(program, ['gather', 'sum', 'apply', 'scatter'], settings);
  checkChoice('gatherEdges', program.gatherEdges, Object.keys(SIDES));
  checkChoice('scatterEdges', program.scatterEdges, Object.keys(SIDES));
  checkCount('maxIterations', program.maxIterations, 1);
  return defineAlgorithm(cutIdentity(program), () => new GatherRun(program).behaviour);
}

/** A packed delta in a list, or an empty list if the total must be gathered again. */
type Correction = readonly [delta?: unknown];

/** The phases of an iteration, in their order. `gather` and `scatter` run at the edge partitions. */
class GatherRun<Value, Sum, Input> {
  readonly behaviour: Behaviour<CutData, Value>;
  private readonly cut: VertexCut;
  private readonly gather: CutPhase<Sync>;
  private readonly apply: CutPhase<unknown>;
  private readonly scatter: CutPhase<Sync>;
  private readonly correct: CutPhase<Correction>;
  private readonly activate: CutPhase<number>;
  /** The sides of a vertex on which its neighbours gather from it. */
  private readonly readSides: readonly Side[];
  /** Only the first object that `scatter` gives is searched for mistakes. The rest are most likely made the same way. */
  private hasProofread = false;

  constructor(private readonly program: GatherProgram<Value, Sum, Input>) {
    const [gatherSides, scatterSides] = [SIDES[program.gatherEdges ?? 'in']!, SIDES[program.scatterEdges ?? 'out']!];
    this.readSides = gatherSides.map((side) => OPPOSITE[side]);
    const flows = flowsOf(this.readSides) | flowsOf(scatterSides);
    const start: CutPhase<Start> = { name: 'start', compute: (vertex, [message]) => this.start(vertex, message!) };
    const cut = (this.cut = new VertexCut(program, { start, flows, startsSenders: flows !== flowsOf(this.readSides) }));
    const sum = packedCombiner('sum', program.sum, () => cut.superstep);

    this.gather = cut.edgePhase<Value>('gather', gatherSides, (host) => (own, far, weight, edge) => {
      host.send(this.apply, own.id, pack(program.gather(own, far, weight, unpack(edge?.[2]))));
    });
    this.apply = { name: 'apply', compute: (vertex, [total]) => this.applyTotal(vertex, total), combine: sum };
    this.scatter = cut.edgePhase<Value>('scatter', scatterSides, (host, iteration) => (own, far, weight, edge) => {
      const signal = notAwaited('"scatter"', program.scatter(own, far, weight, unpack(edge?.[2])));
      if (signal) this.signal(host, far.id, iteration + 1, signal);
    });
    this.correct = {
      name: 'correct',
      compute({ id, state: { data } }, [correction]) {
        data.cache = data.cache && correction!.length > 0 ? [sum(data.cache[0], correction![0], id)] : undefined;
      },
      combine: (a, b, id) => (a.length > 0 && b.length > 0 ? [sum(a[0], b[0], id)] : []),
    };
    this.activate = {
      name: 'activate',
      compute: (vertex, [iteration]) => this.begin(vertex, iteration!),
      combine: (iteration) => iteration,
    };
    const stages = [[this.gather], [this.apply], [this.scatter], [this.correct], [this.activate]];
    this.behaviour = cut.behaviour([[this.expire], ...stages], this.apply);
  }

  /** Drops a total that a batch has made wrong. */
  private readonly expire: CutPhase<true> = {
    name: 'expire',
    isSetup: true,
    compute: ({ state }) => void (state.data.cache = undefined),
    combine: () => true,
  };

  private start(vertex: CutVertex, start: Start): void {
    const { id, state } = vertex;
    // Its degrees may have changed, and no delta accounts for what that does to its neighbours' totals.
    if (this.program.deltaCaching && !start.isRestart && state.data.value !== undefined) {
      for (const side of this.readSides)
        for (const far of otherEnds(state[side], id)) vertex.send(this.expire, far, true);
    }
    state.data.cache = undefined;
    this.cut.restart.initialize(this.program, vertex, start);
    this.begin(vertex, 0);
  }

  private begin(vertex: CutVertex, iteration: number): void {
    const { data } = vertex.state;
    if (iteration >= (this.program.maxIterations ?? DEFAULT_LIMIT))
      return this.cut.restart.vertexIndex.reportLimit(vertex);
    data.iteration = iteration;
    if (data.cache === undefined) this.cut.sync(vertex, this.gather, data.value);
    vertex.wake(this.apply);
  }

  private applyTotal(vertex: CutVertex, gathered: unknown): void {
    const { program, cut } = this;
    const { data } = vertex.state;
    const total = data.cache ? data.cache[0] : gathered;
    data.cache = program.deltaCaching && total !== undefined ? [total] : undefined;
    data.value = pack(program.apply(unpack(data.value) as Value, unpack(total) as Sum, cut.restart.factsOf(vertex)));
    cut.sync(vertex, this.scatter, data.value);
    cut.restart.report(vertex);
  }

  private signal(host: CutVertex, target: string, iteration: number, signal: true | ScatterDelta<Sum>): void {
    const hasDelta = typeof signal === 'object' && 'delta' in signal;
    if (!this.hasProofread && this.program.deltaCaching && typeof signal === 'object') this.proofread(signal);
    if (this.program.deltaCaching) host.send(this.correct, target, hasDelta ? [pack(signal.delta)] : []);
    if (!hasDelta || signal.activate !== false) host.send(this.activate, target, iteration);
  }

  private proofread(signal: object): void {
    this.hasProofread = true;
    const owner = `What "scatter" of "${this.program.name}" returns`;
    if ('delta' in signal) warnOfUnknown(owner, signal, ['delta', 'activate']);
    else warn(`${owner} has no "delta", and counts as true. Return true, false or { delta, activate }.`);
  }
}

function flowsOf(sides: readonly Side[]): number {
  return (sides.includes('out') ? Flow.along : 0) | (sides.includes('in') ? Flow.against : 0);
}
