// Reads the current state of the two satellites for some keys, from their latest rows.
import type { Hub } from '../model/hash-keys.js';
import { isoOf } from './load-clock.js';
import { binaryArray } from '../database/binary-array.js';
import type { Postgres } from '../database/postgres.js';
import type { Satellite, VaultCache } from './vault-cache.js';
import { latestMaxima } from '../database/schema.js';

/** The keys in the order of their indexes, each with its place among those asked for. */
const GIVEN =
  '(SELECT key, at::int - 1 AS at FROM unnest($1::bytea[]) WITH ORDINALITY AS given (key, at) ORDER BY key) given';

// A card's effective links. Its latest row has the load date of the oldest of them, so earlier rows are not read.
const CURRENT_LINKS = `
  SELECT at, encode(lnk_bv_account_key, 'hex') AS name, ${isoOf('load_date', 'US')} AS value,
    ${isoOf('applied_date', 'MS')} AS applied
  FROM ${GIVEN},
  LATERAL (
    SELECT hub_card_key, oldest_load_date FROM eff_sat_bv_account
    WHERE hub_card_key = key ORDER BY load_date DESC LIMIT 1
  ) last,
  LATERAL (
    SELECT DISTINCT ON (lnk_bv_account_key) lnk_bv_account_key, is_effective, load_date, applied_date
    FROM eff_sat_bv_account
    WHERE hub_card_key = last.hub_card_key AND load_date >= last.oldest_load_date
    ORDER BY lnk_bv_account_key, load_date DESC
  ) link
  WHERE is_effective`;

const CURRENT_MAXIMA = `
  SELECT at, currency AS name, balance::text AS value FROM ${GIVEN}, LATERAL (${latestMaxima('key')}) maximum`;

/** Reads one satellite's current values, by card. `existing` has the cards that had a hub row before this batch. */
export async function readCurrent<Key, Value>(
  postgres: Postgres,
  cache: VaultCache,
  existing: ReadonlyMap<string, Hub>,
  satellite: Satellite,
  cards: readonly string[],
): Promise<Map<string, Map<Key, Value>>> {
  const current = new Map<string, Map<Key, Value>>();
  const uncached: [key: string, values: Map<Key, Value>][] = [];
  for (const card of cards) {
    if (current.has(card)) continue;
    const hub = existing.get(card);
    const cached = hub && cache.getCurrent<Key, Value>(satellite, card);
    const values = cached ?? new Map<Key, Value>();
    current.set(card, values);
    if (hub !== undefined && cached === undefined) uncached.push([hub.key, values]);
  }
  if (uncached.length === 0) return current;
  const isLinks = satellite === 'links';
  const rows = await postgres.query<{ at: number; name: Key; value: string; applied?: string | null }>(
    isLinks ? CURRENT_LINKS : CURRENT_MAXIMA,
    [binaryArray('hash', uncached, 0)],
  );
  for (const { at, name, value, applied } of rows)
    uncached[at]![1].set(name, (isLinks ? [value, applied] : value) as Value);
  return current;
}
