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
  /** The undecided predecessors that the search came through, with the colour that each last sent. */
  readonly predecessors: Map<string, string | null>;
  readonly scopes: Scope[];
  colour: Colour | null;
  isConfirmed: boolean;
  isDecided: boolean;
}

/** The part of the graph that a search may enter: a value of `scopeOf`, or null for the vertices already on a loop. */
type Scope = string | null;

type Colour = readonly [priority: number, id: string];

/**
 * Finds which vertices lie on loops after edges came or went, by the colouring algorithm for strongly connected
 * components. All of an epoch's changes share one pass.
 *
 * It first explores forward from the changes. Among the vertices reached it repeats three steps. Trim: a vertex
 * that nothing undecided leads to is on no loop. Colour: each vertex takes the best hashed priority that reaches it.
 * Confirm: going backward from a colour's owner, within that colour, finds the owner's loop. Loops never span colours,
 * so each round also splits the rest, as quicksort does, and the expected cost is n log² n at worst.
 */
export class LoopSearch<State> {
  readonly stages: Stages<State>;

  private readonly explore: Phase<State, readonly [from: string | null, scope: Scope]> = {
    name: 'loops.explore',
    compute: (vertex, arrivals) => {
      const mark = this.rules.markOf(vertex.state);
      for (const [from, scope] of arrivals) {
        if (scope === null ? !mark.isOnLoop : scope !== this.rules.scopeOf(vertex)) continue;
        mark.visit ??= { predecessors: new Map(), scopes: [], colour: null, isConfirmed: false, isDecided: false };
        if (from !== null) mark.visit.predecessors.set(from, null);
        if (mark.visit.scopes.includes(scope)) continue;
        mark.visit.scopes.push(scope);
        this.tellSuccessors(vertex, this.explore, [vertex.id, scope]);
        vertex.wake(this.trim);
      }
    },
  };

  private readonly trim = this.whileUndecided<string>('trim', (vertex, visit, decided) => {
    for (const from of decided) visit.predecessors.delete(from);
    if (visit.predecessors.size === 0) this.decide(vertex, visit);
    else vertex.wake(this.paint);
  });

  private readonly paint: Phase<State, readonly [from: string, colour: Colour]> = this.whileUndecided(
    'paint',
    (vertex, visit, offers) => {
      const previous = visit.colour;
      let best = previous ?? ([hashOf(vertex.id), vertex.id] as const);
      for (const [from, colour] of offers) {
        if (!visit.predecessors.has(from)) continue;
        visit.predecessors.set(from, colour[1]);
        if (colour[0] < best[0] || (colour[0] === best[0] && colour[1] < best[1])) best = colour;
      }
      if (best === previous) return;
      if (previous === null) vertex.wake(this.confirm);
      visit.colour = best;
      this.tellSuccessors(vertex, this.paint, [vertex.id, best]);
    },
  );

  private readonly confirm: Phase<State, true> = this.whileUndecided('confirm', (vertex, visit, confirmations) => {
    const owner = visit.colour![1];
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

  private readonly conclude: Phase<State, never> = {
    name: 'loops.conclude',
    compute: (vertex) => {
      const mark = this.rules.markOf(vertex.state);
      const { isConfirmed } = mark.visit!;
      mark.visit = undefined;
      if (mark.isOnLoop === isConfirmed) return;
      mark.isOnLoop = isConfirmed;
      this.rules.changed(vertex);
    },
  };

  /** The program lists `stages` after those that change edges or scopes. */
  constructor(private readonly rules: LoopRules<State>) {
    this.stages = [[this.explore], [this.trim], [this.paint], [this.confirm], [this.regroup], [this.conclude]];
  }

  /** A new edge to `target`, whose ends are both in `scope`, may have closed a loop. Any vertex may say so. */
  mayHaveClosed(vertex: Vertex<State>, target: string, scope: string): void {
    vertex.send(this.explore, target, [null, scope]);
  }

  /** Reports that the vertex has lost its edge to `target`, which may have broken a loop. */
  mayHaveOpened(vertex: Vertex<State>, target: string): void {
    if (this.rules.markOf(vertex.state).isOnLoop) vertex.send(this.explore, target, [null, null]);
  }

  private decide(vertex: Vertex<State>, visit: Visit): void {
    visit.isDecided = true;
    this.tellSuccessors(vertex, this.trim, vertex.id);
    vertex.wake(this.conclude);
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
        if (visit !== undefined && !visit.isDecided) step(vertex, visit, messages);
      },
    };
  }
}
