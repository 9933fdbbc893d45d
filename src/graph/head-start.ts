import type { Aggregator, Vertex } from '../pregel/program.js';

/** How many vertices have entered a candidate, and the best of those. */
type Field<Offer> = readonly [count: number, best: Offer | null];

/** Below this, the further supersteps would cost more than the offers that they save. */
const MIN_CANDIDATES = 1000;

/**
 * When many vertices start at once, lets the best candidate spread before the others are offered. Most graphs have one
 * giant component, whose vertices then take one value each, and not a row of ever better ones.
 */
export class HeadStart<Offer> implements Aggregator<Field<Offer>> {
  readonly initial: Field<Offer> = [0, null];

  constructor(private readonly compare: (a: Offer, b: Offer) => number) {}

  merge([count, a]: Field<Offer>, [more, b]: Field<Offer>): Field<Offer> {
    return [count + more, a === null || (b !== null && this.compare(b, a) < 0) ? b : a];
  }

  enter<State>(vertex: Vertex<State>, candidate: Offer | null): void {
    if (candidate !== null) vertex.aggregate<Field<Offer>>(this, [1, candidate]);
  }

  /** Whether a better candidate was entered in the superstep before. */
  mustWait<State>(vertex: Vertex<State>, candidate: Offer): boolean {
    const [count, best] = vertex.aggregated<Field<Offer>>(this);
    return count >= MIN_CANDIDATES && this.compare(best!, candidate) < 0;
  }
}
