import { defineAlgorithm, type Algorithm, type Behaviour } from '../algorithm.js';
import { checkId } from '../events.js';
import { NodeFacts, type NodePhase, type NodeVertex, type VertexFacts } from '../node.js';
import { checkCount } from '../options.js';
import { pack, unpack } from '../packing.js';
import { VertexIndex, type Start } from '../vertex-index.js';
import type { PagedMap } from '../../pregel/paged-map.js';
import type { Aggregator } from '../../pregel/program.js';
import { checkForm, DEFAULT_LIMIT, FIRST_SUPERSTEP, needsRestart, packedCombiner, startValue } from './form.js';
import type { FormProgram, HoldsValue } from './form.js';

export interface PregelProgram<Value, Message, Input = unknown> extends FormProgram<Value, Input> {
  /** Runs in superstep 0, and then in each until the vertex votes to halt. A message wakes it again. */
  compute(vertex: PregelVertex<Value, Message, Input>, messages: readonly Message[]): void;
  /** Merges two messages to one vertex. Must be commutative and associative. */
  readonly combine?: (a: Message, b: Message) => Message;
  /** All that `compute` uses. */
  readonly aggregators?: readonly Aggregator<unknown>[];
  /** 10,000 by default. Work that is left then is dropped, and the batch's `hitLimit` says so. */
  readonly maxSupersteps?: number;
}

export interface PregelVertex<Value, Message, Input = unknown> extends VertexFacts<Input> {
  value: Value;
  readonly superstep: number;
  readonly vertexCount: number;
  readonly outEdges: readonly Edge[];
  readonly inEdges: readonly Edge[];
  /** To any vertex of the graph. It arrives in the next superstep. */
  send(to: string, message: Message): void;
  voteToHalt(): void;
  aggregate<Total>(aggregator: Aggregator<Total>, value: Total): void;
  /** What the vertices contributed in the previous superstep. */
  aggregated<Total>(aggregator: Aggregator<Total>): Total;
}

export interface Edge {
  /** The far end. */
  readonly id: string;
  readonly weight: number;
}

/** A vertex program as in Google's Pregel. */
export function pregel<Value, Message, Input = unknown>(
  program: PregelProgram<Value, Message, Input>,
): Algorithm<Value> {
  checkForm(program, 'compute');
  checkCount('maxSupersteps', program.maxSupersteps, 1);
  return defineAlgorithm(program, () => pregelBehaviour(program));
}

/** Carries the number of vertices from one superstep to the next: each active vertex contributes it again. */
const VERTEX_COUNT: Aggregator<number> = { initial: 0, merge: (a, b) => Math.max(a, b) };

/** What the vertices of a program share: its phase, and the packed twin of each of its aggregators. */
interface ProgramContext {
  readonly step: NodePhase<HoldsValue, unknown>;
  readonly aggregators: ReadonlyMap<Aggregator<unknown>, Aggregator<unknown>>;
}

function pregelBehaviour<Value, Message, Input>(
  program: PregelProgram<Value, Message, Input>,
): Behaviour<HoldsValue, Value> {
  const { combine, maxSupersteps = DEFAULT_LIMIT } = program;
  let superstep = 0;
  const compute = (vertex: NodeVertex<HoldsValue>, messages: readonly unknown[], vertexCount: number): void => {
    if (!vertex.state.exists) throw new Error('a message was sent to it, but the graph has no such vertex');
    const active = new ActiveVertex<Value, Message, Input>(vertex, context, vertexCount);
    superstep = active.superstep;
    if (superstep >= maxSupersteps) return vertexIndex.reportLimit(vertex);
    program.compute(active, messages.map(unpack) as Message[]);
    vertex.state.data.value = pack(active.value);
    vertex.aggregate(VERTEX_COUNT, vertexCount);
    if (!active.hasHalted) vertex.wake(step);
  };
  const start: NodePhase<HoldsValue, Start> = {
    name: 'compute',
    compute(vertex, [message]) {
      startValue(program, vertex, message!);
      compute(vertex, [], message!.vertexCount);
    },
  };
  const step: NodePhase<HoldsValue, unknown> = {
    name: 'compute',
    compute: (vertex, messages) => compute(vertex, messages, vertex.aggregated(VERTEX_COUNT)),
    combine: combine && packedCombiner('combine', combine, () => superstep),
  };
  const vertexIndex = new VertexIndex(start);
  const context = { step, aggregators: new Map(program.aggregators?.map((own) => [own, packedAggregator(own)])) };

  return {
    load: (value) => ({ value }),
    store: ({ value }) => value,
    changed: (vertex, delta) => vertexIndex.register(vertex, needsRestart(delta, program.restart)),
    stages: [[vertexIndex.phase], [start, step], [vertexIndex.limit]],
    aggregators: [VERTEX_COUNT, ...context.aggregators.values()],
    setupSupersteps: 1,
    valueOf: ({ data }) => unpack(data.value) as Value,
    traced: unpack,
  };
}

function packedAggregator(own: Aggregator<unknown>): Aggregator<unknown> {
  return { initial: pack(own.initial), merge: (a, b) => pack(own.merge(unpack(a), unpack(b))) };
}

class ActiveVertex<Value, Message, Input> extends NodeFacts<Input> implements PregelVertex<Value, Message, Input> {
  readonly superstep: number;
  value: Value;
  hasHalted = false;
  private out: Edge[] | undefined;
  private into: Edge[] | undefined;

  constructor(
    private readonly vertex: NodeVertex<HoldsValue>,
    private readonly context: ProgramContext,
    readonly vertexCount: number,
  ) {
    super(vertex.id, vertex.state);
    this.superstep = vertex.superstep - FIRST_SUPERSTEP;
    this.value = unpack(vertex.state.data.value) as Value;
  }

  get outEdges(): readonly Edge[] {
    return (this.out ??= listEdges(this.vertex.state.out));
  }

  get inEdges(): readonly Edge[] {
    return (this.into ??= listEdges(this.vertex.state.in));
  }

  send(to: string, message: Message): void {
    this.vertex.send(this.context.step, checkId(to, 'to'), pack(message));
  }

  voteToHalt(): void {
    this.hasHalted = true;
  }

  aggregate<Total>(aggregator: Aggregator<Total>, value: Total): void {
    this.vertex.aggregate(this.context.aggregators.get(aggregator) ?? aggregator, pack(value));
  }

  aggregated<Total>(aggregator: Aggregator<Total>): Total {
    return unpack(this.vertex.aggregated(this.context.aggregators.get(aggregator) ?? aggregator)) as Total;
  }
}

function listEdges(weights: PagedMap<number>): Edge[] {
  const edges: Edge[] = [];
  weights.forEach((weight, id) => edges.push({ id, weight }));
  return edges;
}
