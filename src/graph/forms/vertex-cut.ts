import type { Behaviour, Delta, Identity } from '../algorithm.js';
import { INTERNAL_PREFIX, type NodePhase, type NodeStages, type NodeVertex } from '../node.js';
import { unpack } from '../packing.js';
import { VertexIndex, type Start } from '../vertex-index.js';
import { programFailure } from '../../pregel/epoch.js';
import { edgePlacement, type EdgePartitioning, type EdgePlacement } from './edge-strategies.js';
import { FIRST_SUPERSTEP, needsRestart, type FormProgram, type HoldsValue } from './form.js';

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
  /** The routing table: for each edge partition with a mirror of the vertex, its out-edges and in-edges there. */
  readonly mirrors: Record<string, [out: number, into: number]>;
  /** The iteration that the vertex is in. Not stored. */
  iteration: number;
}

export type CutVertex = NodeVertex<CutData>;
export type CutPhase<Message> = NodePhase<CutData, Message>;
export type Side = 'out' | 'in';

/** The message by which a vertex updates its mirrors. The value is packed. */
export type Sync = readonly [id: string, iteration: number, value: unknown, outDegree: number, inDegree: number];

/** A vertex's copy in an edge partition, with its edges there as flat lists: far end, weight, far end, weight. */
type Mirror = { sync: Sync | null } & Record<Side, (string | number)[]>;

type EdgeUpdate = readonly [from: string, to: string, weight: number | null];

const hostOf = (partition: number | string): string => INTERNAL_PREFIX + partition;

/** The program's identity with its edge partitioning added, since stored edges can be found only by the same one. */
export function cutIdentity({ name, options, edgePartitions }: CutProgram): Identity {
  const { strategy, count } = edgePlacement(edgePartitions);
  return { name, options: { ...options, edgePartitions: `${strategy}/${count}` } };
}

/**
 * A vertex cut, as in PowerGraph and GraphX. Each edge partition is held by an internal vertex, its host, with a mirror
 * of its edges' ends. Edge code runs there, so a value travels once to a partition, and not once along each edge.
 */
export class VertexCut {
  readonly vertexIndex: VertexIndex<CutData>;
  /** The last superstep in which an edge partition ran. */
  superstep = 0;
  private readonly placement: EdgePlacement;
  private readonly place: CutPhase<EdgeUpdate> = { name: 'place', compute: placeEdges };

  constructor(
    private readonly program: Omit<CutProgram, 'name'>,
    private readonly start: CutPhase<Start>,
  ) {
    this.placement = edgePlacement(program.edgePartitions);
    this.vertexIndex = new VertexIndex(start);
  }

  /** Builds the behaviour around a form's stages. `messages` is the phase that receives the user's messages. */
  behaviour<Value>(stages: NodeStages<CutData>, messages: CutPhase<never>): Behaviour<CutData, Value> {
    return {
      load(stored) {
        const [value, mirrors] = (stored ?? [undefined, {}]) as [unknown, CutData['mirrors']];
        return { value, mirrors, iteration: 0 };
      },
      store: ({ value, mirrors }) => [value, mirrors],
      changed: (vertex, delta) => this.changed(vertex, delta),
      stages: [[this.vertexIndex.phase, this.place], [this.start], ...stages, [this.vertexIndex.limit]],
      setupSupersteps: 1,
      valueOf: ({ data }) => unpack(data.value) as Value,
      traced: (message, phase) => (phase === messages.name ? unpack(message) : tracedSync(message)),
    };
  }

  /** Sends a packed value to the vertex's mirrors. Where it has no edge on one of `sides`, the value is left out. */
  sync(vertex: CutVertex, phase: CutPhase<Sync>, value: unknown, sides: readonly Side[] = ['out', 'in']): void {
    const { data, out, in: into } = vertex.state;
    for (const [partition, counts] of Object.entries(data.mirrors)) {
      const isNeeded = sides.some((side) => counts[side === 'out' ? 0 : 1] > 0);
      vertex.send(phase, hostOf(partition), [vertex.id, data.iteration, isNeeded ? value : null, out.size, into.size]);
    }
  }

  /** A phase in which a host visits the edges on `sides` of each vertex that has synced to it. */
  edgePhase<Value>(
    name: string,
    sides: readonly Side[],
    visit: (host: CutVertex, iteration: number, own: EdgeEnd<Value>, far: EdgeEnd<Value>, weight: number) => void,
  ): CutPhase<Sync> {
    const compute = (host: CutVertex, syncs: readonly Sync[]): void => {
      const partition = this.receiveSyncs<Value>(host, syncs);
      for (const [id, iteration] of syncs) {
        for (const side of sides) {
          partition.forEachEdge(id, side, name, (own, far, weight) => visit(host, iteration, own, far, weight));
        }
      }
    };
    return { name, compute };
  }

  /** Runs at a host: updates its mirrors with what their vertices sent, and returns its edge partition. */
  receiveSyncs<Value>(host: CutVertex, syncs: readonly Sync[]): EdgePartition<Value> {
    this.superstep = host.superstep - FIRST_SUPERSTEP;
    for (const sync of syncs) host.state.table<Mirror>().get(sync[0])!.sync = sync;
    return new EdgePartition(host);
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
        if (side === 0) vertex.send(this.place, hostOf(partition), [vertex.id, id, after ?? null]);
      }
    });
    this.vertexIndex.register(vertex, needsRestart(delta, this.program.restart));
  }
}

export class EdgePartition<Value> {
  private readonly ends = new Map<string, EdgeEnd<Value>>();

  constructor(private readonly host: CutVertex) {}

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
      throw programFailure(id, this.host.superstep - FIRST_SUPERSTEP, step, cause);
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
    return this.host.state.table<Mirror>().get(id)!;
  }
}

/** Applies edge updates at a host. A mirror's list is rewritten once, however many of its edges changed. */
function placeEdges({ state }: CutVertex, updates: readonly EdgeUpdate[]): void {
  const mirrors = state.table<Mirror>();
  for (const side of ['out', 'in'] as const) {
    const changes = new Map<string, Map<string, number | null>>();
    for (const [from, to, weight] of updates) {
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

function tracedSync(message: unknown): unknown {
  return Array.isArray(message) ? unpack((message as unknown as Sync)[2]) : message;
}
