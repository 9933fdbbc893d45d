import type { Neighbours, Phase, Vertex } from './program.js';

export interface DiffusionRules<State> {
  readonly name: string;
  /** The part of the state that `step` reads and changes: the first `width` numbers of a list. */
  cellsOf(state: State): number[];
  readonly width: number;
  /** Whom the vertex sends to. One that is listed twice gets twice as much. */
  targetsOf(state: State): Neighbours;
  /**
   * Takes the sum of what a vertex has received, and gives the amount to send to each target, or 0 to send nothing. The
   * vertex's cells start at `first`.
   */
  step(cells: number[] | Float64Array, first: number, received: number, targetCount: number, superstep: number): number;
}

/**
 * A phase in which numbers flow along edges until they die down, as in PageRank. It must have a stage to itself. The
 * engine knows all that it can do, so a lone worker runs it on arrays (`flow.ts`), with the same result to the last bit.
 */
export class Diffusion<State> implements Phase<State, number> {
  readonly name: string;
  readonly combine = (a: number, b: number): number => a + b;

  constructor(readonly rules: DiffusionRules<State>) {
    this.name = rules.name;
  }

  compute(vertex: Vertex<State>, [received = 0]: readonly number[]): void {
    const { rules } = this;
    const targets = rules.targetsOf(vertex.state);
    const amount = rules.step(rules.cellsOf(vertex.state), 0, received, targets.size, vertex.superstep);
    if (amount !== 0) vertex.sendToAll(this, targets, amount);
  }
}
