import { hashOf } from '../partition.js';
import type { Phase, Stages, Vertex } from '../program.js';

/** Whether a vertex lies on a directed loop through other vertices. */
export interface LoopMark {
  isOnLoop: boolean;
  /** The state of the search at this vertex, while one is under way. Not stored. */
  visit: Visit | undefined;
}

export interface LoopRules<State> {
  markOf(state: State): LoopMark;
  /** The targets of the vertex's out-edges, without the vertex itself. */
  successors(vertex: Vertex<State>): readonly string[];
  /** Names the part of the graph that the vertex is in. A search stays in one, so a loop must not span two. */
  scopeOf(vertex: Vertex<State>): string;
  changed(vertex: Vertex<State>): void;
}

interface Visit {
  /** The undecided predecessors that a search came through, with the colour that each last sent. */
  readonly predecessors: Map<string, string | null>;
  /** The source of a new edge to this vertex, if a search started here. */
  newPredecessor: string | null;
  /** Where the searches from new edges that have passed will end. Null once one has passed that ends nowhere. */
  ends: readonly string[] | null;
  /** Whether a search from a lost edge has passed. Only then can the vertex have left its loop. */
  isInDoubt: boolean;
  round: number;
  /** How many edges lie between this vertex and the start of the search, or later the owner of its colour. */
  depth: number;
  colour: Colour | null;
  /** How often a deeper colour has replaced the vertex's in this round. */
  overtakings: number;
  isConfirmed: boolean;
}

/**
 * A search as it reaches a vertex. `from` is null where it starts. `scope` is what it may enter: a value of `scopeOf`
 * after a new edge, and null, for the vertices on loops, after a lost one. `end` is the source of the new edge.
 */
type Arrival = readonly [from: string | null, scope: string | null, end: string | null, depth: number];

/** The deeper colour is the better, and then the lower hash. */
type Colour = readonly [depth: number, hash: number, owner: string];

/** How many searches a vertex passes on one by one. Further ones become a single search that ends nowhere. */
const MAX_ENDS = 4;
/** Past this, deeper colours are chasing each other, and the vertex ends that with a colour that beats them all. */
const MAX_OVERTAKINGS = 4;
const DEEPEST = 2 ** 30;

/**
 * Finds which vertices lie on loops after edges came or went, by the colouring algorithm for strongly connected
 * components. All of an epoch's changes share one pass.
 *
 * It first explores forward from the changes. A loop through a new edge leads from its target back to its source, so
 * that search ends at the source, and closing a short loop does not cost all that lies behind it.
 *
 * Among the vertices reached it repeats three steps. Trim: a vertex that nothing undecided leads to is on no loop.
 * Paint: each vertex takes the best colour that reaches it. Confirm: going backward from a colour's owner, within that
 * colour, finds the owner's loop.
 *
 * A loop is found once no better colour flows into it. So deeper vertices have the better colours, and one round finds a
 * whole row of loops. Every other round from the third goes by hashes alone. Loops never span colours, so such a round
 * splits the rest as quicksort does, and the expected cost is n log² n at worst.
 */
export class LoopSearch<State> {
  readonly stages: Stages<State>;

  private readonly explore: Phase<State, Arrival> = {
    name: 'loops.explore',
    compute: (vertex, arrivals) => {
      for (const arrival of arrivals) this.arrive(vertex, arrival);
    },
  };

  private readonly trim = this.whileUndecided<string>('trim', (vertex, visit, decided) => {
    for (const from of decided) visit.predecessors.delete(from);
    if (visit.predecessors.size === 0) this.decide(vertex, visit);
    else vertex.wake(this.paint);
  });

  private readonly paint: Phase<State, readonly [from: string, colour: Colour, depth: number]> = this.whileUndecided(
    'paint',
    (vertex, visit, offers) => {
      const previous = visit.colour;
      let best = previous ?? startRound(vertex.id, visit);
      for (const [from, colour, depth] of offers) {
        if (!visit.predecessors.has(from)) continue;
        visit.predecessors.set(from, colour[2]);
        if (!isBetter(colour, best)) continue;
        best = colour;
        visit.depth = depth;
      }
      if (best === previous) return;
      if (previous === null) vertex.wake(this.confirm);
      else if (best[0] > previous[0] && best[0] < DEEPEST && ++visit.overtakings > MAX_OVERTAKINGS) {
        best = [DEEPEST, hashOf(vertex.id), vertex.id];
        visit.depth = 0;
      }
      visit.colour = best;
      this.tellSuccessors(vertex, this.paint, [vertex.id, best, visit.depth + 1]);
    },
  );

  private readonly confirm: Phase<State, true> = this.whileUndecided('confirm', (vertex, visit, confirmations) => {
    const owner = visit.colour![2];
    const isFirstCall = confirmations.length === 0;
    if (isFirstCall) {
      for (const [from, colour] of visit.predecessors) if (colour !== owner) visit.predecessors.delete(from);
      vertex.wake(this.regroup);
    }
    const goesBackward = owner === vertex.id ? isFirstCall : !isFirstCall && !visit.isConfirmed;
    visit.isConfirmed ||= !isFirstCall;
    if (goesBackward) for (const from of visit.predecessors.keys()) vertex.send(this.confirm, from, true);
  });

  private readonly regroup = this.whileUndecided<never>('regroup', (vertex, visit) => {
    if (visit.isConfirmed) return this.decide(vertex, visit);
    visit.colour = null;
    vertex.wake(this.trim);
  });

  /** Marks change last of all, so that the program's earlier stages take them up together. */
  private readonly conclude: Phase<State, never> = {
    name: 'loops.conclude',
    compute: (vertex) => {
      const mark = this.rules.markOf(vertex.state);
      mark.isOnLoop = !mark.isOnLoop;
      this.rules.changed(vertex);
    },
  };

  /** The program lists `stages` after those that change edges or scopes. */
  constructor(private readonly rules: LoopRules<State>) {
    this.stages = [[this.explore], [this.trim], [this.paint], [this.confirm], [this.regroup], [this.conclude]];
  }

  /** A new edge, whose ends are both in `scope`, may have closed a loop. Any vertex may say so. */
  mayHaveClosed(vertex: Vertex<State>, source: string, target: string, scope: string): void {
    vertex.send(this.explore, target, [null, scope, source, 0]);
  }

  /** Reports that the vertex has lost its edge to `target`, which may have broken a loop. */
  mayHaveOpened(vertex: Vertex<State>, target: string): void {
    if (this.rules.markOf(vertex.state).isOnLoop) vertex.send(this.explore, target, [null, null, null, 0]);
  }

  private arrive(vertex: Vertex<State>, [from, scope, end, depth]: Arrival): void {
    const mark = this.rules.markOf(vertex.state);
    if (scope === null ? !mark.isOnLoop : scope !== this.rules.scopeOf(vertex)) return;
    if (from !== null && from === end) {
      // From its end a search only takes the new edge, back to where it started.
      if (mark.visit !== undefined && hasPassed(mark.visit, end)) mark.visit.predecessors.set(from, null);
      return;
    }
    if (mark.visit === undefined) vertex.wake(this.trim);
    const visit = (mark.visit ??= newVisit(depth));
    if (from !== null) visit.predecessors.set(from, null);

    if (scope === null) {
      if (!visit.isInDoubt) this.tellSuccessors(vertex, this.explore, [vertex.id, null, null, depth + 1]);
      visit.isInDoubt = true;
      return;
    }
    if (from === null) visit.newPredecessor ??= end;
    // A search that crosses a new edge leaves the rest of the way to that edge's own.
    else if (from === visit.newPredecessor) return;
    if (hasPassed(visit, end)) return;
    visit.ends = end !== null && visit.ends!.length < MAX_ENDS ? [...visit.ends!, end] : null;
    this.tellSuccessors(vertex, this.explore, [vertex.id, scope, visit.ends === null ? null : end, depth + 1]);
  }

  private decide(vertex: Vertex<State>, visit: Visit): void {
    const mark = this.rules.markOf(vertex.state);
    const isOnLoop = visit.isConfirmed || (mark.isOnLoop && !visit.isInDoubt);
    mark.visit = undefined;
    this.tellSuccessors(vertex, this.trim, vertex.id);
    if (isOnLoop !== mark.isOnLoop) vertex.wake(this.conclude);
  }

  private tellSuccessors<Message>(vertex: Vertex<State>, phase: Phase<State, Message>, message: Message): void {
    for (const successor of this.rules.successors(vertex)) vertex.send(phase, successor, message);
  }

  private whileUndecided<Message>(
    name: string,
    step: (vertex: Vertex<State>, visit: Visit, messages: readonly Message[]) => void,
  ): Phase<State, Message> {
    return {
      name: `loops.${name}`,
      compute: (vertex, messages) => {
        const { visit } = this.rules.markOf(vertex.state);
        if (visit !== undefined) step(vertex, visit, messages);
      },
    };
  }
}

function newVisit(depth: number): Visit {
  return {
    predecessors: new Map(),
    newPredecessor: null,
    ends: [],
    isInDoubt: false,
    round: 0,
    depth,
    colour: null,
    overtakings: 0,
    isConfirmed: false,
  };
}

/** Whether a search that goes at least as far as `end` has passed. */
function hasPassed({ ends }: Visit, end: string | null): boolean {
  return ends === null || (end !== null && ends.includes(end));
}

/** Gives the vertex's own colour for its next round. */
function startRound(id: string, visit: Visit): Colour {
  const isByHash = ++visit.round >= 3 && visit.round % 2 === 1;
  const colour = [isByHash ? 0 : visit.depth, hashOf(id), id] as const;
  visit.depth = visit.overtakings = 0;
  return colour;
}

function isBetter(a: Colour, b: Colour): boolean {
  return a[0] !== b[0] ? a[0] > b[0] : a[1] !== b[1] ? a[1] < b[1] : a[2] < b[2];
}
