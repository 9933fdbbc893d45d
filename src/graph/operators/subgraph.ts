import {
  checkAlgorithm,
  defineAlgorithm,
  type Algorithm,
  type Behaviour,
  type Delta,
  type Identity,
} from '../algorithm.js';
import { bundleOf, edgesIn, isSameBundle, withFacts, type Bundle, type EdgeFacts } from '../edges.js';
import type { EdgeDelta, NodePhase, Side, VertexFacts } from '../node.js';
import { checkDefinition, notAwaited } from '../options.js';
import { unpack } from '../packing.js';
import { Layer, layeredBehaviour, over, type Layered, type LayeredVertex } from './layer.js';

type Candidate<Input> = Pick<VertexFacts<Input>, 'id' | 'input'>;

export interface SubgraphRules<Input = unknown, EdgeData = unknown> extends Identity {
  /** Whether the vertex is kept. All are by default. */
  vertex?(vertex: Candidate<Input>): boolean;
  /** Whether an edge between two kept vertices is kept. In an undirected graph, either end may be `from`. */
  edge?(edge: EdgeFacts<EdgeData> & { readonly from: Candidate<Input>; readonly to: Candidate<Input> }): boolean;
}

/** Runs an algorithm on the vertices and edges that pass the rules. The others stay stored, and may pass later. */
export function subgraph<Value, Input = unknown, EdgeData = unknown>(
  algorithm: Algorithm<Value>,
  rules: SubgraphRules<Input, EdgeData>,
): Algorithm<Value> {
  checkAlgorithm('subgraph', algorithm);
  checkDefinition(rules, [], ['vertex', 'edge']);
  return defineAlgorithm(over(algorithm, rules), () => new Filter(new Layer(algorithm), rules).behaviour());
}

/** An edge's source, as its target needs to know it. The input is packed. */
type Source = readonly [id: string, isKept: boolean, input: unknown];
/** The edges to or from a far end that are kept now. */
type Verdict = readonly [side: Side, far: string, bundle: Bundle | null];

/**
 * Keeps a layer equal to the subgraph. An edge is judged again when it or one of its ends has changed: its source is asked
 * to describe itself, its target judges it, and both take the verdict into the layer.
 */
class Filter<Value, Input> {
  private readonly ask: NodePhase<Layered, readonly string[]> = {
    name: 'subgraph.ask',
    isSetup: true,
    compute: (vertex, lists) => {
      const source: Source = [vertex.id, this.keeps(vertex), this.rules.edge ? vertex.state.input : null];
      for (const target of new Set(lists.flat())) vertex.send(this.judge, target, source);
    },
  };

  private readonly judge: NodePhase<Layered, Source> = {
    name: 'subgraph.judge',
    isSetup: true,
    compute: (vertex, sources) => this.judgeEdges(vertex, sources),
  };

  private readonly settle: NodePhase<Layered, Verdict> = {
    name: 'subgraph.settle',
    isSetup: true,
    compute: (vertex, verdicts) => this.takeVerdicts(vertex, verdicts),
  };

  constructor(
    private readonly layer: Layer<Value>,
    private readonly rules: SubgraphRules<Input>,
  ) {}

  behaviour(): Behaviour<Layered, Value> {
    const { layer } = this;
    return {
      ...layeredBehaviour([layer]),
      stages: [[this.ask], [this.judge], [this.settle], ...layer.stages],
      changed: (vertex, delta) => this.changed(vertex, delta),
      view: (node) => layer.view(node),
      valueOf: (node, id) => layer.valueOf(node, id) as Value,
    };
  }

  private changed(vertex: LayeredVertex, delta: Delta): void {
    const { id, state } = vertex;
    const isKept = this.keeps(vertex);
    const affectsAll =
      isKept !== this.layer.nodeIn(state).exists || (isKept && delta.hasNewInput && 'edge' in this.rules);
    // An undirected edge is in both maps of both ends. The first id stands for its source.
    const isSource = (far: string): boolean => state.in !== state.out || id <= far;
    const targets = delta.out
      .map((edge) => edge.id)
      .concat(affectsAll ? state.out.keys() : [])
      .filter(isSource);
    if (targets.length > 0) vertex.send(this.ask, id, targets);
    for (const far of affectsAll ? state.in.keys() : []) {
      if (state.in !== state.out || far < id) vertex.send(this.ask, far, [id]);
    }
    vertex.wake(this.settle);
  }

  private judgeEdges(vertex: LayeredVertex, sources: readonly Source[]): void {
    const { id, state } = vertex;
    const isKept = this.keeps(vertex);
    const isUndirected = state.in === state.out;
    for (const source of sources) {
      const [from, isSourceKept] = source;
      const kept = isKept && isSourceKept ? this.keptEdges(source, vertex) : undefined;
      if (isSameBundle(this.layer.nodeIn(state).in.get(from), kept)) continue;
      vertex.send(this.settle, from, ['out', id, kept ?? null]);
      if (!isUndirected || from !== id) vertex.send(this.settle, id, ['in', from, kept ?? null]);
    }
  }

  private keptEdges([from, , input]: Source, { id, state }: LayeredVertex): Bundle | undefined {
    const { rules } = this;
    const bundle = state.in.get(from);
    if (!rules.edge) return bundle;
    const kept = edgesIn(bundle).filter((edge) => {
      const ends = { from: candidate<Input>(from, input), to: candidate<Input>(id, state.input) };
      return notAwaited('"edge"', rules.edge!(withFacts(ends, edge)));
    });
    return bundleOf(kept);
  }

  private takeVerdicts(vertex: LayeredVertex, verdicts: readonly Verdict[]): void {
    const node = this.layer.nodeIn(vertex.state);
    const out: EdgeDelta[] = [];
    const edges = { out, in: node.in === node.out ? out : [] };
    for (const [side, id, bundle] of verdicts)
      edges[side].push({ id, before: node[side].get(id), after: bundle ?? undefined });
    const isPresent = this.keeps(vertex);
    this.layer.update(vertex, { ...edges, isPresent, input: isPresent ? vertex.state.input : null });
  }

  private keeps({ id, state }: LayeredVertex): boolean {
    if (state.isRemoved) return false;
    return !this.rules.vertex || Boolean(notAwaited('"vertex"', this.rules.vertex(candidate(id, state.input))));
  }
}

function candidate<Input>(id: string, input: unknown): Candidate<Input> {
  return { id, input: unpack(input) as Input | null };
}
