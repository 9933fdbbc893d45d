// Reads the current state of the two satellites for some keys, from their latest rows.
import type { Hub } from '../model/hash-keys.js';
import { isoOf } from './load-clock.js';
import type { Postgres } from '../database/postgres.js';
import type { Satellite, VaultCache } from './vault-cache.js';
import { latestMaxima } from '../database/schema.js';

// A card's effective links. Its latest row has the load date of the oldest of them, so earlier rows are not read.
const CURRENT_LINKS = `
  SELECT key, encode(lnk_bv_account_key, 'hex') AS name,
    ARRAY[${isoOf('load_date', 'US')}, ${isoOf('applied_date', 'MS')}] AS value
  FROM unnest($1::text[]) key,
  LATERAL (
    SELECT hub_card_key, oldest_load_date FROM eff_sat_bv_account
    WHERE hub_card_key = decode(key, 'hex') ORDER BY load_date DESC LIMIT 1
  ) last,
  LATERAL (
    SELECT DISTINCT ON (lnk_bv_account_key) lnk_bv_account_key, is_effective, load_date, applied_date
    FROM eff_sat_bv_account
    WHERE hub_card_key = last.hub_card_key AND load_date >= last.oldest_load_date
    ORDER BY lnk_bv_account_key, load_date DESC
  ) link
  WHERE is_effective`;

const CURRENT_MAXIMA = `
  SELECT key, currency AS name, balance::text AS value FROM unnest($1::text[]) key,
  LATERAL (${latestMaxima(`decode(key, 'hex')`)}) maximum`;

/** Reads one satellite's current values, by card. `existing` has the cards that had a hub row before this batch. */
export async function readCurrent<Key, Value>(
  postgres: Postgres,
  cache: VaultCache,
  existing: ReadonlyMap<string, Hub>,
  satellite: Satellite,
  cards: readonly string[],
): Promise<Map<string, Map<Key, Value>>> {
  const current = new Map<string, Map<Key, Value>>();
  const uncached = new Map<string, Map<Key, Value>>();
  for (const card of cards) {
    if (current.has(card)) continue;
    const hub = existing.get(card);
    const cached = hub && cache.getCurrent<Key, Value>(satellite, card);
    const values = cached ?? new Map<Key, Value>();
    current.set(card, values);
    if (hub !== undefined && cached === undefined) uncached.set(hub.key, values);
  }
  if (uncached.size === 0) return current;
  const query = satellite === 'links' ? CURRENT_LINKS : CURRENT_MAXIMA;
  const keys = [...uncached.keys()].sort();
  const rows = await postgres.query<{ key: string; name: Key; value: Value }>(query, [keys]);
  for (const { key, name, value } of rows) uncached.get(key)!.set(name, value);
  return current;
}
