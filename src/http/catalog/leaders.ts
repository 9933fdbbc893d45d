import { compareIds } from '../../pregel/id-order.js';

/** A card in a list. */
export interface Entry {
  readonly card: string;
  /** Higher scores come first. */
  readonly score: number;
  /** Where it is given, a list shows only the first entry of each account. */
  readonly account?: string;
}

export function compareEntries(a: Entry, b: Entry): number {
  return b.score - a.score || compareIds(a.card, b.card);
}

/** The entries in their order, without the later ones of an account. */
export function ranked(entries: Iterable<Entry>): Entry[] {
  const accounts = new Set<string>();
  return [...entries]
    .sort(compareEntries)
    .filter(({ account }) => account === undefined || (!accounts.has(account) && accounts.add(account)));
}

/**
 * The cards with the highest scores, in bounded memory, while scores rise and fall. It keeps many more than a list shows,
 * so that when a leader falls, the next is at hand. No card that it lacks has a higher score than one that it holds.
 */
export class Leaders {
  private readonly entries = new Map<string, Entry>();
  /** The highest score that it has had to let go. */
  private floor = 0;

  constructor(private readonly capacity: number) {}

  /** Whether it holds every card that has a score. */
  get isWhole(): boolean {
    return this.floor === 0;
  }

  get size(): number {
    return this.entries.size;
  }

  /** A score of 0 takes the card out. */
  set(card: string, score: number, account?: string): void {
    const hasRoom = this.entries.size < this.capacity;
    if (score === 0 || score < this.floor || (score === this.floor && !hasRoom)) return this.delete(card);
    this.entries.set(card, account === undefined ? { card, score } : { card, score, account });
    if (this.entries.size < 2 * this.capacity) return;
    const losers = [...this.entries.values()].sort(compareEntries).slice(this.capacity);
    this.floor = losers[0]!.score;
    for (const loser of losers) this.delete(loser.card);
  }

  delete(card: string): void {
    this.entries.delete(card);
  }

  list(): Entry[] {
    return ranked(this.entries.values());
  }
}
