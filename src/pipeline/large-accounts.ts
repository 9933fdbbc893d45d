import type { Logger } from '../logger.js';
import type { Change } from '../pregel/program.js';

/** From about here on, renaming an account holds up all other events for seconds. */
const LARGE_CARDS = 100_000;

/** Watches the published records for large accounts. It warns of each, and again whenever it has doubled. */
export class LargeAccounts {
  private readonly accounts = new Map<string, { cards: number; warnedOfCards: number }>();

  constructor(
    /** The size of the account that a change is about, or undefined if it is about none. */
    private readonly cardsOf: (change: Change) => number | undefined,
    private readonly logger: Logger,
    private readonly largeCards = LARGE_CARDS,
  ) {}

  get count(): number {
    return this.accounts.size;
  }

  /** The cards of the largest, or 0 if none is large. */
  get mostCards(): number {
    return [...this.accounts.values()].reduce((most, { cards }) => Math.max(most, cards), 0);
  }

  observe(change: Change): void {
    const cards = this.cardsOf(change);
    if (cards === undefined) return;
    const { key: account } = change;
    if (cards < this.largeCards) return void (this.accounts.size > 0 && this.accounts.delete(account));
    const { warnedOfCards = 0 } = this.accounts.get(account) ?? {};
    const isNews = cards >= 2 * warnedOfCards;
    this.accounts.set(account, { cards, warnedOfCards: isNews ? cards : warnedOfCards });
    if (!isNews) return;
    this.logger.warn(
      { account, cards },
      'An account is very large. An event that renames it rewrites all its cards, while other events wait',
    );
  }
}
