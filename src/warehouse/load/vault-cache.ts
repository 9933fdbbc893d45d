import { Cache } from '../../store/cache.js';
import type { Hub } from '../model/hash-keys.js';

const MAX_BYTES = 256 * 2 ** 20;

export type Satellite = 'links' | 'maxima';

/**
 * A cache of the hubs and current satellite values that this feed has lately read or written. Querying them again would
 * take nearly half of the server's time. It is valid only while no other feed writes and no transaction fails.
 */
export class VaultCache {
  private readonly entries = new Cache(MAX_BYTES, false);

  /** Whether the card is known to have a hub row under its standard hash key. */
  hasHub(card: string): boolean {
    return this.entries.get(`h${card}`) !== undefined;
  }

  putHub({ card }: Hub): void {
    this.entries.put(`h${card}`, '');
  }

  getCurrent<Key, Value>(satellite: Satellite, card: string): Map<Key, Value> | undefined {
    const text = this.entries.get(satellite[0]! + card);
    return text ? new Map(JSON.parse(text) as [Key, Value][]) : undefined;
  }

  putCurrent(satellite: Satellite, byCard: ReadonlyMap<string, ReadonlyMap<unknown, unknown>>): void {
    byCard.forEach((current, card) => this.entries.put(satellite[0]! + card, JSON.stringify([...current])));
  }

  /** Readies the cache for a transaction: empties it if another feed has written, and else trims it to size. */
  refresh(isStale: boolean): void {
    if (isStale) this.entries.clear();
    else this.entries.trim();
  }
}
