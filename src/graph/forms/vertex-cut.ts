import type { Behaviour, Delta, Identity } from '../algorithm.js';
import type { Bundle, StoredEdge } from '../edges.js';
import { INTERNAL_PREFIX, type NodePhase, type NodeStages, type NodeVertex, type Side } from '../node.js';
import { unpack } from '../packing.js';
import { programFailure } from '../../pregel/epoch.js';
import { checkPartitioning, edgePlacement, type EdgePartitioning, type EdgePlacement } from './edge-strategies.js';
import type { FormProgram, HoldsValue } from './form.js';
import { Flow, Restart, type RestartRules } from './restart.js';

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
  /** The gather form's last total, packed and in a list, while it is known to be right. */
  cache: [total: unknown] | undefined;
  /** The iteration that the vertex is in. Not stored. */
  iteration: number;
}

export type CutVertex = NodeVertex<CutData>;
export type CutPhase<Message> = NodePhase<CutData, Message>;

/** Gets an edge with its two ends. `edge` is left out if it has only a weight. */
export type EdgeVisit<Value> = (own: EdgeEnd<Value>, far: EdgeEnd<Value>, weight: number, edge?: StoredEdge) => void;

/** The message by which a vertex updates its mirrors. The value is packed. */
export type Sync = readonly [id: string, iteration: number, value: unknown, outDegree: number, inDegree: number];

/** A vertex's copy in an edge partition, with its edges there as flat lists: far end, bundle, far end, bundle. */
type Mirror = { sync: Sync | null } & Record<Side, (string | Bundle)[]>;

type EdgeUpdate = readonly [from: string, to: string, bundle: Bundle | null];

const hostOf = (partition: number | string): string => INTERNAL_PREFIX + partition;

/** The program's identity with its edge partitioning added, since stored edges can be found only by the same one. */
export function cutIdentity({ name, options, edgePartitions }: CutProgram): Identity {
  const { strategy, count } = checkPartitioning(edgePartitions);
  return { name, options: { ...options, edgePartitions: `${strategy}/${count}` } };
}

/**
 * A vertex cut, as in PowerGraph and GraphX. Each edge partition is held by an internal vertex, its host, with a mirror
 * of its edges' ends. Edge code runs there, so a value travels once to a partition, and not once along each edge.
 */
export class VertexCut {
  readonly restart: Restart<CutData>;
  /** The last superstep in which an edge partition ran. */
  superstep = 0;
  private readonly placement: EdgePlacement;
  private readonly place: CutPhase<EdgeUpdate> = { name: 'place', isSetup: true, compute: placeEdges };

  constructor({ edgePartitions, restart }: Omit<CutProgram, 'name'>, rules: Omit<RestartRules<CutData>, 'restart'>) {
    this.placement = edgePlacement(edgePartitions);
    this.restart = new Restart({ ...rules, restart });
  }

  /** Builds the behaviour around a form's stages. `messages` is the phase that receives the user's messages. */
  behaviour<Value>(stages: NodeStages<CutData>, messages: CutPhase<never>): Behaviour<CutData, Value> {
    return {
      load(stored) {
        const [value, mirrors, cache] = (stored ?? [undefined, {}]) as [unknown, CutData['mirrors'], CutData['cache']];
        return { value, mirrors, cache, iteration: 0 };
      },
      store: ({ value, mirrors, cache }) => (cache ? [value, mirrors, cache] : [value, mirrors]),
      changed: (vertex, delta) => this.changed(vertex, delta),
      stages: this.restart.around([[this.restart.start], ...stages], this.place),
      firstSuperstep: () => this.restart.firstSuperstep,
      valueOf: ({ data }) => unpack(data.value) as Value,
      traced: (message, phase) => (phase === messages.name ? unpack(message) : tracedSync(message)),
    };
  }

  /** Sends a packed value to the vertex's mirrors. Where it has no edge on one of `sides`, the value is left out. */
  sync(vertex: CutVertex, phase: CutPhase<Sync>, value: unknown, sides: readonly Side[] = ['out', 'in']): void {
    const { data, outDegree, inDegree } = vertex.state;
    for (const [partition, counts] of Object.entries(data.mirrors)) {
      const isNeeded = sides.some((side) => counts[side === 'out' ? 0 : 1] > 0);
      vertex.send(phase, hostOf(partition), [vertex.id, data.iteration, isNeeded ? value : null, outDegree, inDegree]);
    }
  }

  /** A phase in which a host visits the edges on `sides` of each vertex that has synced to it. */
  edgePhase<Value>(
    name: string,
    sides: readonly Side[],
    visitor: (host: CutVertex, iteration: number) => EdgeVisit<Value>,
  ): CutPhase<Sync> {
    const compute = (host: CutVertex, syncs: readonly Sync[]): void => {
      const partition = this.receiveSyncs<Value>(host, syncs);
      for (const [id, iteration] of syncs) {
        for (const side of sides) partition.forEachEdge(id, side, name, visitor(host, iteration));
      }
      this.restart.report(host);
    };
    return { name, compute };
  }

  /** Runs at a host: updates its mirrors with what their vertices sent, and returns its edge partition. */
  receiveSyncs<Value>(host: CutVertex, syncs: readonly Sync[]): EdgePartition<Value> {
    this.superstep = host.superstep - this.restart.firstSuperstep;
    for (const sync of syncs) host.state.table<Mirror>().get(sync[0])!.sync = sync;
    return new EdgePartition(host, this);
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
    this.restart.changed(vertex, delta);
  }
}

export class EdgePartition<Value> {
  private readonly ends = new Map<string, EdgeEnd<Value>>();

  constructor(
    private readonly host: CutVertex,
    private readonly cut: VertexCut,
  ) {}

  /** Visits the edges that `id` has here on one side. A failure names that vertex. */
  forEachEdge(id: string, side: Side, step: string, visit: EdgeVisit<Value>): void {
    const edges = this.mirrorOf(id)[side];
    try {
      for (let at = 0; at < edges.length; at += 2) {
        const [far, bundle] = [edges[at] as string, edges[at + 1] as Bundle];
        if (typeof bundle === 'number') visit(this.endOf(id), this.endOf(far), bundle);
        else for (const edge of bundle) visit(this.endOf(id), this.endOf(far), edge[1], edge);
      }
    } catch (cause) {
      throw programFailure(id, this.cut.superstep, step, cause);
    }
  }

  /** Edges share an end unless its value is an object, which the code for one edge could change for the next. */
  private endOf(id: string): EdgeEnd<Value> {
    let end = this.ends.get(id);
    if (end !== undefined) return end;
    const [, , value, outDegree, inDegree] = this.mirrorOf(id).sync!;
    end = { id, value: unpack(value) as Value, outDegree, inDegree };
    if (this.cut.restart.isWatching) end = watchedEnd(end, this.cut.restart);
    if (typeof end.value !== 'object') this.ends.set(id, end);
    return end;
  }

  private mirrorOf(id: string): Mirror {
    return this.host.state.table<Mirror>().get(id)!;
  }
}

function watchedEnd<Value>(
  { id, value, outDegree, inDegree }: EdgeEnd<Value>,
  restart: Restart<CutData>,
): EdgeEnd<Value> {
  return {
    id,
    value,
    get outDegree() {
      restart.note(Flow.degrees);
      return outDegree;
    },
    get inDegree() {
      restart.note(Flow.degrees);
      return inDegree;
    },
  };
}

/** Applies edge updates at a host. A mirror's list is rewritten once, however many of its edges changed. */
function placeEdges({ state }: CutVertex, updates: readonly EdgeUpdate[]): void {
  const mirrors = state.table<Mirror>();
  for (const side of ['out', 'in'] as const) {
    const changes = new Map<string, Map<string, Bundle | null>>();
    for (const [from, to, bundle] of updates) {
      const [own, far] = side === 'out' ? [from, to] : [to, from];
      changes.set(own, (changes.get(own) ?? new Map<string, Bundle | null>()).set(far, bundle));
    }
    changes.forEach((bundles, id) => {
      const mirror = mirrors.get(id) ?? { sync: null, out: [], in: [] };
      const kept = mirror[side].filter((_, at, edges) => !bundles.has(edges[at - (at % 2)] as string));
      bundles.forEach((bundle, far) => bundle !== null && kept.push(far, bundle));
      mirror[side] = kept;
      if (mirror.out.length + mirror.in.length === 0) mirrors.delete(id);
      else mirrors.set(id, mirror);
    });
  }
}

function tracedSync(message: unknown): unknown {
  return Array.isArray(message) ? unpack((message as unknown as Sync)[2]) : message;
}
