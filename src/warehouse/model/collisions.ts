import type { Logger } from '../../logger.js';
import { compareIds } from '../../pregel/id-order.js';
import type { ScannableStorage } from '../../pregel/storage.js';
import type { HashKeys } from './hash-keys.js';
import type { RowOf } from './tables.js';

/** The size of the Bloom filter: 32 MiB. Ten million keys give about a thousand false positives. */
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
 * Finds the cards of a store whose hash keys collide, and maps each to the card that keeps the key: the first in id
 * order. A Bloom filter picks the candidates, so memory grows with the collisions and not with the cards.
 */
export async function findCollisions(storage: ScannableStorage, keys: HashKeys): Promise<Map<string, string>> {
  const seen = new Uint8Array(FILTER_BITS / 8);
  const candidates = new Map<string, string[]>();
  for await (const entries of storage.scan()) {
    for (const [card] of entries) {
      const { key } = keys.hub(card);
      if (!addToFilter(seen, key)) candidates.set(key, []);
    }
  }
  if (candidates.size === 0) return new Map();

  for await (const entries of storage.scan()) {
    for (const [card] of entries) candidates.get(keys.hub(card).key)?.push(card);
  }
  return new Map(
    [...candidates.values()].flatMap((cards) => {
      const [owner, ...others] = cards.sort(compareIds);
      return others.map((card) => [card, owner!] as const);
    }),
  );
}

/** Adds a key to the Bloom filter, and returns true if it is certainly new. Its own digits serve as the hashes. */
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
