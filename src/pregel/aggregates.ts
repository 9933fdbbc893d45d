import type { Frame } from './peers.js';
import type { Aggregator } from './program.js';

type Shares = Frame['aggregates'];

/** The program's aggregators: this superstep's contributions, and the last one's totals. */
export class Aggregates {
  private shares: ([unknown] | null)[];
  private totals: unknown[];

  constructor(private readonly aggregators: readonly Aggregator<unknown>[]) {
    this.shares = aggregators.map(() => null);
    this.totals = aggregators.map(({ initial }) => initial);
  }

  get ownShares(): Shares {
    return this.shares;
  }

  contribute<Value>(aggregator: Aggregator<Value>, value: Value): void {
    const at = this.indexOf(aggregator);
    const share = this.shares[at];
    if (share) share[0] = aggregator.merge(share[0] as Value, value);
    else this.shares[at] = [value];
  }

  total<Value>(aggregator: Aggregator<Value>): Value {
    return this.totals[this.indexOf(aggregator)] as Value;
  }

  /** Ends a superstep. Every worker must pass the shares in the same order, so that rounding is the same on all. */
  settle(sharesByWorker: readonly Shares[] = [this.shares]): void {
    if (this.aggregators.length === 0) return;
    this.totals = this.aggregators.map((aggregator, at) =>
      sharesByWorker.reduce((total, shares) => {
        const share = shares[at];
        return share ? aggregator.merge(total, share[0]) : total;
      }, aggregator.initial),
    );
    this.shares = this.aggregators.map(() => null);
  }

  private indexOf(aggregator: Aggregator<unknown>): number {
    const at = this.aggregators.indexOf(aggregator);
    if (at < 0) throw new Error('The program does not list this aggregator');
    return at;
  }
}
