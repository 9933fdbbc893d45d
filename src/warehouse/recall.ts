import { Cache } from '../store/cache.js';
import type { Hub } from './hash-keys.js';

const MAX_BYTES = 256 * 2 ** 20;

export type History = 'links' | 'maxima';

/**
 * What this feed has lately read from the vault or written to it. Asking again would take nearly half of the server's
 * time. It holds only while no other feed writes, and no transaction fails.
 */
export class Recall {
  private readonly cache = new Cache(MAX_BYTES, false);

  /** Whether the card has its hub row, under the key that the recipe gives. */
  hasHub(card: string): boolean {
    return this.cache.get(`h${card}`) !== undefined;
  }

  keepHub({ card, isDisplaced }: Hub): void {
    if (!isDisplaced) this.cache.put(`h${card}`, '');
  }

  held<Key>(history: History, card: string): Map<Key, string> | undefined {
    const text = this.cache.get(history[0]! + card);
    return text ? new Map(JSON.parse(text) as [Key, string][]) : undefined;
  }

  keepHeld<Key>(history: History, card: string, held: ReadonlyMap<Key, string>): void {
    this.cache.put(history[0]! + card, JSON.stringify([...held]));
  }

  trim(): void {
    this.cache.trim();
  }

  clear(): void {
    this.cache.clear();
  }
}
