import type { Frame } from '../peers.js';
import type { Aggregator } from '../program.js';

/** The program's aggregators: this superstep's contributions, and the last one's totals. */
export class Aggregates {
  /** What this worker's vertices have contributed to each aggregator in this superstep; null if nothing. */
  partials: ([unknown] | null)[];
  private totals: unknown[];

  constructor(private readonly aggregators: readonly Aggregator<unknown>[]) {
    this.partials = aggregators.map(() => null);
    this.totals = aggregators.map(({ initial }) => initial);
  }

  contribute<Value>(aggregator: Aggregator<Value>, value: Value): void {
    const at = this.indexOf(aggregator);
    const partial = this.partials[at];
    if (partial) partial[0] = aggregator.merge(partial[0] as Value, value);
    else this.partials[at] = [value];
  }

  total<Value>(aggregator: Aggregator<Value>): Value {
    return this.totals[this.indexOf(aggregator)] as Value;
  }

  /** Ends a superstep by merging the partial values. Every worker must pass them in one order, so all round alike. */
  reduce(partialsByWorker: readonly Frame['aggregates'][] = [this.partials]): void {
    if (this.aggregators.length === 0) return;
    this.totals = this.aggregators.map((aggregator, at) =>
      partialsByWorker.reduce((total, partials) => {
        const partial = partials[at];
        return partial ? aggregator.merge(total, partial[0]) : total;
      }, aggregator.initial),
    );
    this.partials = this.aggregators.map(() => null);
  }

  private indexOf(aggregator: Aggregator<unknown>): number {
    const at = this.aggregators.indexOf(aggregator);
    if (at < 0) throw new Error('The program does not list this aggregator');
    return at;
  }
}
