import type { Behaviour, Delta, Identity } from '../algorithm.js';
import { HELPER, type Node, type NodeVertex } from '../node.js';
import { unpack } from '../packing.js';
import { VertexIndex, type Call } from '../vertex-index.js';
import type { Phase } from '../../pregel/program.js';
import { edgePlacement, type EdgePartitioning, type EdgePlacement } from './edge-strategies.js';
import { failureAt, FIRST_SUPERSTEP, needsRestart, type FormProgram, type HoldsValue } from './form.js';

/** One end of an edge. */
export interface EdgeEnd<Value> {
  readonly id: string;
  readonly value: Value;
  readonly outDegree: number;
  readonly inDegree: number;
}

export interface CutProgram extends Identity, Pick<FormProgram<unknown, never>, 'restart'> {
  readonly edgePartitions?: EdgePartitioning;
}

export interface CutData extends HoldsValue {
  /** By edge partition, how many of the vertex's out-edges and in-edges it has. */
  readonly mirrors: Record<string, [out: number, into: number]>;
  /** The iteration that the vertex is in. Not stored. */
  iteration: number;
}

export type CutVertex = NodeVertex<CutData>;
export type CutPhase<Message> = Phase<Node<CutData>, Message>;
export type Side = 'out' | 'in';

/** What a vertex tells its copies. The value is packed. */
export type Sync = readonly [id: string, iteration: number, value: unknown, outDegree: number, inDegree: number];

/** A vertex's copy in an edge partition, and its edges there: far ends and weights in turn. */
type Mirror = { sync: Sync | null } & Record<Side, (string | number)[]>;

type Placed = readonly [from: string, to: string, weight: number | null];

/** A store's edges lie where its strategy put them, so that is part of what it remembers. */
export function cutIdentity({ name, options, edgePartitions }: CutProgram): Identity {
  const { strategy, count } = edgePlacement(edgePartitions);
  return { name, options: { ...options, edgePartitions: `${strategy}/${count}` } };
}

/**
 * Spreads the edges over partitions, each a helper vertex that also holds a copy of its edges' ends. Code that needs
 * both ends of an edge runs there, so a vertex sends its value once to a partition, and not once along each edge.
 */
export class VertexCut {
  readonly roster: VertexIndex<CutData>;
  /** The last superstep in which an edge partition ran. */
  superstep = 0;
  private readonly placement: EdgePlacement;
  private readonly place: CutPhase<Placed> = { name: 'place', compute: placeEdges };

  constructor(
    private readonly program: CutProgram,
    private readonly start: CutPhase<Call>,
  ) {
    this.placement = edgePlacement(program.edgePartitions);
    this.roster = new VertexIndex(start);
  }

  /** `messages` is the phase that takes the user's. */
  behaviour<Value>(
    stages: readonly (readonly CutPhase<never>[])[],
    messages: CutPhase<never>,
  ): Behaviour<CutData, Value> {
    return {
      load(stored) {
        const [value, mirrors] = (stored ?? [undefined, {}]) as [unknown, CutData['mirrors']];
        return { value, mirrors, iteration: 0 };
      },
      store: ({ value, mirrors }) => [value, mirrors],
      changed: (vertex, delta) => this.changed(vertex, delta),
      stages: [[this.roster.phase, this.place], [this.start], ...stages, [this.roster.limit]],
      setupSupersteps: 1,
      valueOf: ({ data }) => unpack(data.value) as Value,
      shown: (message, phase) => (phase === messages.name ? unpack(message) : shownSync(message)),
    };
  }

  /** Sends a packed value to the vertex's copies. Where it has no edge on one of `sides`, the value is left out. */
  sync(vertex: CutVertex, phase: CutPhase<Sync>, value: unknown, sides: readonly Side[] = ['out', 'in']): void {
    const { data, out, in: into } = vertex.state;
    for (const [partition, counts] of Object.entries(data.mirrors)) {
      const isNeeded = sides.some((side) => counts[side === 'out' ? 0 : 1] > 0);
      vertex.send(phase, HELPER + partition, [vertex.id, data.iteration, isNeeded ? value : null, out.size, into.size]);
    }
  }

  /** At an edge partition: takes in what vertices sent, and gives access to their edges. */
  open<Value>(helper: CutVertex, syncs: readonly Sync[]): EdgePartition<Value> {
    this.superstep = helper.superstep - FIRST_SUPERSTEP;
    for (const sync of syncs) helper.state.table<Mirror>().get(sync[0])!.sync = sync;
    return new EdgePartition(helper);
  }

  private changed(vertex: CutVertex, delta: Delta): void {
    const { mirrors } = vertex.state.data;
    [delta.out, delta.in].forEach((edges, side) => {
      for (const { id, before, after } of edges) {
        const partition =
          side === 0 ? this.placement.partitionOf(vertex.id, id) : this.placement.partitionOf(id, vertex.id);
        const counts = (mirrors[partition] ??= [0, 0]);
        counts[side]! += Number(after !== undefined) - Number(before !== undefined);
        if (counts[0] + counts[1] === 0) delete mirrors[partition];
        if (side === 0) vertex.send(this.place, HELPER + partition, [vertex.id, id, after ?? null]);
      }
    });
    this.roster.report(vertex, needsRestart(this.program, delta));
  }
}

export class EdgePartition<Value> {
  private readonly ends = new Map<string, EdgeEnd<Value>>();

  constructor(private readonly helper: CutVertex) {}

  /** Visits the edges that `id` has here on one side. A failure names that vertex. */
  forEachEdge(
    id: string,
    side: Side,
    step: string,
    visit: (own: EdgeEnd<Value>, far: EdgeEnd<Value>, weight: number) => void,
  ): void {
    const edges = this.mirrorOf(id)[side];
    try {
      for (let at = 0; at < edges.length; at += 2) {
        visit(this.endOf(id), this.endOf(edges[at] as string), edges[at + 1] as number);
      }
    } catch (cause) {
      throw failureAt(id, this.helper.superstep - FIRST_SUPERSTEP, step, cause);
    }
  }

  private endOf(id: string): EdgeEnd<Value> {
    let end = this.ends.get(id);
    if (end === undefined) {
      const [, , value, outDegree, inDegree] = this.mirrorOf(id).sync!;
      this.ends.set(id, (end = { id, value: unpack(value) as Value, outDegree, inDegree }));
    }
    return end;
  }

  private mirrorOf(id: string): Mirror {
    return this.helper.state.table<Mirror>().get(id)!;
  }
}

/** Each list is rewritten once, however many of its edges changed. */
function placeEdges({ state }: CutVertex, placed: readonly Placed[]): void {
  const mirrors = state.table<Mirror>();
  for (const side of ['out', 'in'] as const) {
    const changes = new Map<string, Map<string, number | null>>();
    for (const [from, to, weight] of placed) {
      const [own, far] = side === 'out' ? [from, to] : [to, from];
      changes.set(own, (changes.get(own) ?? new Map<string, number | null>()).set(far, weight));
    }
    changes.forEach((weights, id) => {
      const mirror = mirrors.get(id) ?? { sync: null, out: [], in: [] };
      const kept = mirror[side].filter((_, at, edges) => !weights.has(edges[at - (at % 2)] as string));
      weights.forEach((weight, far) => weight !== null && kept.push(far, weight));
      mirror[side] = kept;
      if (mirror.out.length + mirror.in.length === 0) mirrors.delete(id);
      else mirrors.set(id, mirror);
    });
  }
}

function shownSync(message: unknown): unknown {
  return Array.isArray(message) ? unpack((message as unknown as Sync)[2]) : message;
}
