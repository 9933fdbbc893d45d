import type { Delta } from '../algorithm.js';
import { losesEdge } from '../edges.js';
import { NodeFacts, otherEnds, type Node, type NodePhase, type NodeStages, type NodeVertex } from '../node.js';
import { pack } from '../packing.js';
import { VERTEX_INDEX, VertexIndex, type Registration, type Start } from '../vertex-index.js';
import type { FormProgram, HoldsValue } from './form.js';

/** The ways in which a value can come to depend on something else, as the bits of a number. */
export const Flow = {
  /** Something passed from an edge's source to its target. */
  along: 1,
  against: 2,
  /** The program looked at which edges a vertex has, or at how many. */
  degrees: 4,
  /** It read an aggregate or the number of vertices, or sent a message to a vertex that is no neighbour. */
  global: 8,
  /** Every program is taken to read its inputs. */
  input: 16,
} as const;

export interface RestartRules<Data> {
  readonly restart: FormProgram<unknown, never>['restart'];
  /** Gives a vertex its first superstep. A vertex whose value is undefined then starts from `initial`. */
  readonly start: NodePhase<Data, Start>;
  /** The flows that the form has whatever the program does. */
  readonly flows: number;
  /** Whether a restarted vertex hears from a neighbour that keeps its value only if that is started too. */
  readonly startsSenders: boolean;
  /** Whether starting the vertex with the value that it has tells its neighbours all that they once heard from it. */
  readonly repeatsItself?: (vertex: NodeVertex<Data>, start: Start) => boolean;
}

type Reset = readonly [flows: number, start: Start];

/**
 * Decides which vertices a batch starts, and which of them lose their values.
 *
 * Under `on-removal` the index remembers the flows that the program has used so far. A lost edge resets those of its ends
 * that can have felt it, and the reset spreads as the program's messages did. What it does not reach never depended
 * on that edge. To the rest of the graph, the vertices that were reset are then like new ones.
 */
export class Restart<Data extends HoldsValue> {
  readonly vertexIndex: VertexIndex<Data>;
  readonly start: NodePhase<Data, Start>;
  readonly isWatching: boolean;
  /** The engine's number for the program's superstep 0, as this worker last saw it. For error messages only. */
  firstSuperstep = 0;
  private noted = 0;

  private readonly reset: NodePhase<Data, Reset> = {
    name: 'reset',
    isSetup: true,
    compute: (vertex, [message]) => this.spreadReset(vertex, message!),
    combine: (first) => first,
  };

  /** Starts a vertex that is to keep its value, or resets it too if it would then say nothing. */
  private readonly resume: NodePhase<Data, Reset> = {
    name: 'resume',
    isSetup: true,
    compute: (vertex, [reset]) => {
      const { id, state } = vertex;
      const [flows, start] = reset!;
      if (state.data.value === undefined || state.isRemoved) return;
      const isHeard = (flows & Flow.along && state.out.size > 0) || (flows & Flow.against && state.in.size > 0);
      if (isHeard && this.rules.repeatsItself?.(vertex, start) === false) this.spreadReset(vertex, reset!);
      else vertex.send(this.start, id, start);
    },
    combine: (first) => first,
  };

  private readonly remember: NodePhase<Data, number> = {
    name: 'flows',
    isSetup: true,
    compute: ({ state: { data } }, [flows]) => void (data.value = (data.value as number) | flows!),
    combine: (a, b) => a | b,
  };

  constructor(private readonly rules: RestartRules<Data>) {
    this.isWatching = rules.restart === 'on-removal';
    this.start = {
      name: rules.start.name,
      compute: (vertex, messages) => {
        this.firstSuperstep = vertex.superstep;
        rules.start.compute(vertex, messages);
        this.report(vertex);
      },
      combine: (first) => first,
    };
    this.vertexIndex = new VertexIndex(this.start, (...args) => this.restartsAll(...args));
  }

  /** Puts the stages that pick the vertices before the program's own, which include `start`. */
  around(stages: NodeStages<Data>, ...withIndex: NodePhase<Data, never>[]): NodeStages<Data> {
    const { phase, limit } = this.vertexIndex;
    return [[phase, ...withIndex], [this.reset], [this.resume], ...stages, [limit, this.remember]];
  }

  changed(vertex: NodeVertex<Data>, delta: Delta): void {
    this.vertexIndex.register(vertex, this.isWatching ? lossOf(vertex.state, delta) : 0);
  }

  /** Gives a starting vertex its initial value, unless it keeps the one that it has. */
  initialize<Input>(program: FormProgram<unknown, Input>, vertex: NodeVertex<Data>, { isRestart }: Start): void {
    const { data } = vertex.state;
    if (isRestart || data.value === undefined) data.value = pack(program.initial(this.factsOf(vertex)));
  }

  factsOf<Input>({ id, state }: NodeVertex<Data>): NodeFacts<Input> {
    return this.isWatching ? new WatchedFacts(id, state, this) : new NodeFacts(id, state);
  }

  /** Notes that the program has used a flow. A phase that runs the program's code must end with `report`. */
  note(flow: number): void {
    this.noted |= flow;
  }

  report(vertex: NodeVertex<Data>): void {
    const flows = this.noted & ~this.rules.flows;
    this.noted = 0;
    if (flows !== 0 && this.isWatching) vertex.send(this.remember, VERTEX_INDEX, flows);
  }

  private restartsAll(
    index: NodeVertex<Data>,
    changes: readonly Registration[],
    run: Start,
    isFirst: boolean,
  ): boolean {
    if (!this.isWatching) return run.isRestart || this.rules.restart !== 'never';
    const { data } = index.state;
    // A store that has not recorded the flows may have had any.
    const used = typeof data.value === 'number' ? data.value : isFirst ? 0 : Flow.global;
    const flows = used | this.rules.flows | Flow.input;
    const isRestart = run.isRestart || changes.some(([, loss]) => loss & flows & Flow.global);
    data.value = isRestart ? 0 : used;
    if (isRestart || changes.every(([, loss]) => loss === 0)) return isRestart;
    for (const [id, loss] of changes) index.send(loss & flows ? this.reset : this.resume, id, [flows, run]);
    return false;
  }

  private spreadReset(vertex: NodeVertex<Data>, reset: Reset): void {
    const { id, state } = vertex;
    const [flows, start] = reset;
    if (state.data.value === undefined || state.isRemoved) return;
    state.data.value = undefined;
    vertex.send(this.start, id, start);
    for (const [edges, outward, inward] of [
      [state.out, Flow.along, Flow.against],
      [state.in, Flow.against, Flow.along],
    ] as const) {
      if (flows & outward) {
        for (const next of otherEnds(edges, id)) vertex.send(this.reset, next, reset);
      } else if (flows & inward && this.rules.startsSenders) {
        for (const sender of otherEnds(edges, id)) vertex.send(this.resume, sender, reset);
      }
    }
  }
}

/** The flows by which the vertex's value can have depended on something that it has lost. */
function lossOf({ isRemoved }: Node<unknown>, delta: Delta): number {
  let loss = 0;
  if (delta.in.some(({ before, after }) => losesEdge(before, after))) loss |= Flow.along | Flow.degrees;
  if (delta.out.some(({ before, after }) => losesEdge(before, after))) loss |= Flow.against | Flow.degrees;
  if (delta.hasNewInput && !delta.isNew) loss |= Flow.input;
  return loss !== 0 || isRemoved ? loss | Flow.global : 0;
}

/** Notes when the program looks at the vertex's degrees. */
class WatchedFacts<Input> extends NodeFacts<Input> {
  readonly #watcher: Pick<Restart<HoldsValue>, 'note'>;

  constructor(id: string, node: Node<unknown>, watcher: Pick<Restart<HoldsValue>, 'note'>) {
    super(id, node);
    this.#watcher = watcher;
  }

  override get outDegree(): number {
    this.#watcher.note(Flow.degrees);
    return super.outDegree;
  }

  override get inDegree(): number {
    this.#watcher.note(Flow.degrees);
    return super.inDegree;
  }

  override get hasSelfLoop(): boolean {
    this.#watcher.note(Flow.degrees);
    return super.hasSelfLoop;
  }
}
