import type { Logger } from '../logger.js';
import { compareIds } from '../pregel/id-order.js';
import type { ScannableStorage } from '../pregel/storage.js';
import type { HashKeys } from './hash-keys.js';
import type { RowOf } from './tables.js';

/** 32 MiB. Of ten million keys, about a thousand are suspected wrongly. */
const FILTER_BITS = 2 ** 28;
const FILTER_PROBES = 4;

export function warnOfCollision(logger: Logger, collision: RowOf<'vault_key_collision'>): void {
  logger.warn(
    { code: 'key_collision', card: collision.card_number, collidesWith: collision.collides_with },
    'Two cards that differ only by case hash to one key. This one gets a key of its own, which will not join other ' +
      'vaults, and is listed in vault_key_collision. With --keep-case they do not collide.',
  );
}

/**
 * For each card of a store that must give way, the card that keeps their key: the first in id order. A Bloom filter
 * picks the keys worth a second look, so memory follows the collisions and not the cards.
 */
export async function findCollisions(storage: ScannableStorage, keys: HashKeys): Promise<Map<string, string>> {
  const seen = new Uint8Array(FILTER_BITS / 8);
  const suspects = new Map<string, string[]>();
  for await (const entries of storage.scan()) {
    for (const [card] of entries) {
      const { key } = keys.hub(card);
      if (!addToFilter(seen, key)) suspects.set(key, []);
    }
  }
  if (suspects.size === 0) return new Map();

  for await (const entries of storage.scan()) {
    for (const [card] of entries) suspects.get(keys.hub(card).key)?.push(card);
  }
  return new Map(
    [...suspects.values()].flatMap((cards) => {
      const [holder, ...others] = cards.sort(compareIds);
      return others.map((card) => [card, holder!] as const);
    }),
  );
}

/** True if the key is certainly new. A hash key's own digits serve as the filter's hashes. */
function addToFilter(filter: Uint8Array, key: string): boolean {
  let isNew = false;
  for (let probe = 0; probe < FILTER_PROBES; probe++) {
    const bit = parseInt(key.slice(probe * 8, probe * 8 + 8), 16) % FILTER_BITS;
    const mask = 1 << (bit & 7);
    if ((filter[bit >> 3]! & mask) === 0) isNew = true;
    filter[bit >> 3]! |= mask;
  }
  return isNew;
}
