import { defineAlgorithm, type Algorithm, type Behaviour } from '../algorithm.js';
import { withFacts, type Bundle, type EdgeFacts } from '../edges.js';
import { checkId } from '../events.js';
import { NodeFacts, type NodePhase, type NodeVertex, type VertexFacts } from '../node.js';
import { checkCount, checkPlainFunction, notAwaited, warn } from '../options.js';
import { pack, unpack } from '../packing.js';
import type { Start } from '../vertex-index.js';
import type { PagedMap } from '../../pregel/paged-map.js';
import type { Aggregator } from '../../pregel/program.js';
import { checkForm, DEFAULT_LIMIT, packedCombiner, returnsMessages } from './form.js';
import type { FormProgram, HoldsValue } from './form.js';
import { Flow, Restart } from './restart.js';

export interface PregelProgram<Value, Message, Input = unknown, EdgeData = unknown> extends FormProgram<Value, Input> {
  /** Runs in superstep 0, and then in each until the vertex votes to halt. A message wakes it again. */
  compute(vertex: PregelVertex<Value, Message, Input, EdgeData>, messages: readonly Message[]): void;
  /** Merges two messages to one vertex. Must be commutative and associative. */
  readonly combine?: (a: Message, b: Message) => Message;
  /** All that `compute` uses. */
  readonly aggregators?: readonly Aggregator<unknown>[];
  /** 10,000 by default. Work that is left then is dropped, and the batch's `hitLimit` says so. */
  readonly maxSupersteps?: number;
}

export interface PregelVertex<Value, Message, Input = unknown, EdgeData = unknown> extends VertexFacts<Input> {
  value: Value;
  readonly superstep: number;
  readonly vertexCount: number;
  readonly outEdges: readonly Edge<EdgeData>[];
  readonly inEdges: readonly Edge<EdgeData>[];
  /** To any vertex of the graph. It arrives in the next superstep. */
  send(to: string, message: Message): void;
  voteToHalt(): void;
  aggregate<Total>(aggregator: Aggregator<Total>, value: Total): void;
  /** What the vertices contributed in the previous superstep. */
  aggregated<Total>(aggregator: Aggregator<Total>): Total;
}

export interface Edge<EdgeData = unknown> extends EdgeFacts<EdgeData> {
  /** The far end. */
  readonly id: string;
}

/** A vertex program as in Google's Pregel. */
export function pregel<Value, Message, Input = unknown, EdgeData = unknown>(
  program: PregelProgram<Value, Message, Input, EdgeData>,
): Algorithm<Value> {
  checkForm(program, ['compute'], ['combine', 'aggregators', 'maxSupersteps']);
  checkCount('maxSupersteps', program.maxSupersteps, 1);
  program.aggregators?.forEach(checkAggregator);
  return defineAlgorithm(program, () => pregelBehaviour(program));
}

/** An aggregator may have further fields of its own, so a misspelt `initial` shows only by its absence. */
function checkAggregator(aggregator: { readonly merge: unknown }): void {
  checkPlainFunction('The "merge" of an aggregator', aggregator.merge);
  if ('initial' in aggregator) return;
  warn(`An aggregator has no "initial", and starts from undefined. It has ${Object.keys(aggregator).join(', ')}.`);
}

/** These carry a number from one superstep to the next, on every worker: each active vertex contributes it again. */
const VERTEX_COUNT: Aggregator<number> = { initial: 0, merge: (a, b) => Math.max(a, b) };
const NEXT_SUPERSTEP: Aggregator<number> = { ...VERTEX_COUNT };

/** What the vertices of a program share: its phase, the packed twin of each of its aggregators, and its restarts. */
interface ProgramContext {
  readonly step: NodePhase<HoldsValue, unknown>;
  readonly aggregators: ReadonlyMap<Aggregator<unknown>, Aggregator<unknown>>;
  readonly restart: Restart<HoldsValue>;
}

type Effects = Pick<NodeVertex<HoldsValue>, 'send' | 'aggregate' | 'aggregated'>;

const NO_EFFECTS: Effects = { send: () => undefined, aggregate: () => undefined, aggregated: ({ initial }) => initial };

function pregelBehaviour<Value, Message, Input>(
  program: PregelProgram<Value, Message, Input>,
): Behaviour<HoldsValue, Value> {
  const { combine, maxSupersteps = DEFAULT_LIMIT } = program;
  let lastSuperstep = 0;
  const compute = (
    vertex: NodeVertex<HoldsValue>,
    inbox: readonly unknown[],
    superstep: number,
    count: number,
  ): void => {
    const { state } = vertex;
    if (!state.exists || state.isRemoved) throw new Error('a message was sent to it, but the graph has no such vertex');
    lastSuperstep = superstep;
    if (superstep >= maxSupersteps) return restart.vertexIndex.reportLimit(vertex);
    const active = new ActiveVertex<Value, Message, Input>(vertex, context, superstep, count);
    const result = notAwaited<unknown>('"compute"', program.compute(active, inbox.map(unpack) as Message[]));
    if (!active.hasSent && result !== undefined && returnsMessages(result, active.value)) {
      throw new Error('what "compute" returns is not used. Call vertex.send(id, message), and set vertex.value');
    }
    state.data.value = pack(active.value);
    vertex.aggregate(VERTEX_COUNT, count);
    vertex.aggregate(NEXT_SUPERSTEP, superstep + 1);
    if (!active.hasHalted) vertex.wake(step);
    restart.report(vertex);
  };
  const start: NodePhase<HoldsValue, Start> = {
    name: 'compute',
    compute(vertex, [message]) {
      restart.initialize(program, vertex, message!);
      compute(vertex, [], 0, message!.vertexCount);
    },
  };
  const step: NodePhase<HoldsValue, unknown> = {
    name: 'compute',
    compute: (vertex, inbox) =>
      compute(vertex, inbox, vertex.aggregated(NEXT_SUPERSTEP), vertex.aggregated(VERTEX_COUNT)),
    combine: combine && packedCombiner('combine', combine, () => lastSuperstep),
  };
  // Many programs send only when their value changes. A trial of superstep 0, whose effects are dropped, tells.
  const repeatsItself = (vertex: NodeVertex<HoldsValue>, { vertexCount }: Start): boolean => {
    const { id, state } = vertex;
    if (JSON.stringify(pack(program.initial(new NodeFacts(id, state)))) === JSON.stringify(state.data.value))
      return true;
    const trial = new ActiveVertex<Value, Message, Input>({ id, state, ...NO_EFFECTS }, context, 0, vertexCount);
    program.compute(trial, []);
    return trial.hasSent;
  };
  // A vertex sees its own edges, so its value may depend on any of them.
  const restart = new Restart({
    restart: program.restart,
    start,
    flows: Flow.degrees,
    startsSenders: true,
    repeatsItself,
  });
  const aggregators = new Map(program.aggregators?.map((own) => [own, packedAggregator(own)]));
  const context = { step, aggregators, restart };

  return {
    load: (value) => ({ value }),
    store: ({ value }) => value,
    changed: (vertex, delta) => restart.changed(vertex, delta),
    stages: restart.around([[restart.start, step]]),
    aggregators: [VERTEX_COUNT, NEXT_SUPERSTEP, ...aggregators.values()],
    firstSuperstep: () => restart.firstSuperstep,
    valueOf: ({ data }) => unpack(data.value) as Value,
    traced: unpack,
  };
}

function packedAggregator(own: Aggregator<unknown>): Aggregator<unknown> {
  return { initial: pack(own.initial), merge: (a, b) => pack(own.merge(unpack(a), unpack(b))) };
}

class ActiveVertex<Value, Message, Input> extends NodeFacts<Input> implements PregelVertex<Value, Message, Input> {
  value: Value;
  hasHalted = false;
  hasSent = false;
  private out: Edge[] | undefined;
  private into: Edge[] | undefined;

  constructor(
    private readonly vertex: Effects & Pick<NodeVertex<HoldsValue>, 'id' | 'state'>,
    private readonly context: ProgramContext,
    readonly superstep: number,
    private readonly count: number,
  ) {
    super(vertex.id, vertex.state);
    this.value = unpack(vertex.state.data.value) as Value;
  }

  get vertexCount(): number {
    this.context.restart.note(Flow.global);
    return this.count;
  }

  get outEdges(): readonly Edge[] {
    return (this.out ??= listEdges(this.vertex.state.out));
  }

  get inEdges(): readonly Edge[] {
    return (this.into ??= listEdges(this.vertex.state.in));
  }

  send(to: string, message: Message): void {
    const { step, restart } = this.context;
    const target = checkId(to, 'to');
    this.hasSent = true;
    if (restart.isWatching && target !== this.id) {
      const { state } = this.vertex;
      restart.note(state.out.has(target) ? Flow.along : state.in.has(target) ? Flow.against : Flow.global);
    }
    this.vertex.send(step, target, pack(message));
  }

  voteToHalt(): void {
    this.hasHalted = true;
  }

  aggregate<Total>(aggregator: Aggregator<Total>, value: Total): void {
    this.vertex.aggregate(this.context.aggregators.get(aggregator) ?? aggregator, pack(value));
  }

  aggregated<Total>(aggregator: Aggregator<Total>): Total {
    this.context.restart.note(Flow.global);
    return unpack(this.vertex.aggregated(this.context.aggregators.get(aggregator) ?? aggregator)) as Total;
  }
}

function listEdges(bundles: PagedMap<Bundle>): Edge[] {
  const edges: Edge[] = [];
  bundles.forEach((bundle, id) => {
    if (typeof bundle === 'number') edges.push({ id, weight: bundle });
    else for (const edge of bundle) edges.push(withFacts({ id }, edge));
  });
  return edges;
}
