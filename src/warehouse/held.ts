// What holds now for some keys, read from the ends of their histories.
import { isoMicros, microsOf } from './load-clock.js';
import type { Postgres } from './postgres.js';
import type { HeldLinks, HeldMaxima } from './rows.js';
import { latestMaxima } from './schema.js';

// A card's last row says how far back its oldest link in force began, and nothing before that matters.
const HELD_LINKS = `
  SELECT key, encode(lnk_bv_account_key, 'hex') AS link, ${microsOf('load_date')} AS micros
  FROM unnest($1::text[]) key,
  LATERAL (
    SELECT hub_card_key, oldest_load_date FROM eff_sat_bv_account
    WHERE hub_card_key = decode(key, 'hex') ORDER BY load_date DESC LIMIT 1
  ) last,
  LATERAL (
    SELECT DISTINCT ON (lnk_bv_account_key) lnk_bv_account_key, is_effective, load_date FROM eff_sat_bv_account
    WHERE hub_card_key = last.hub_card_key AND load_date >= last.oldest_load_date
    ORDER BY lnk_bv_account_key, load_date DESC
  ) link
  WHERE is_effective`;

const HELD_MAXIMA = `
  SELECT key, currency, balance::text FROM unnest($1::text[]) key,
  LATERAL (${latestMaxima(`decode(key, 'hex')`)}) maximum`;

export async function readHeldLinks(postgres: Postgres, cardKeys: string[]): Promise<Map<string, HeldLinks>> {
  const held = new Map<string, HeldLinks>();
  if (cardKeys.length === 0) return held;
  const rows = await postgres.query<{ key: string; link: string; micros: string }>(HELD_LINKS, [cardKeys]);
  for (const { key, link, micros } of rows) heldBy(held, key).set(link, isoMicros(Number(micros)));
  return held;
}

export async function readHeldMaxima(postgres: Postgres, accountKeys: string[]): Promise<Map<string, HeldMaxima>> {
  const held = new Map<string, HeldMaxima>();
  if (accountKeys.length === 0) return held;
  const rows = await postgres.query<{ key: string; currency: string | null; balance: string }>(HELD_MAXIMA, [
    accountKeys,
  ]);
  for (const { key, currency, balance } of rows) heldBy(held, key).set(currency, balance);
  return held;
}

/** The entry of one hub key, which starts empty. */
export function heldBy<Key>(held: Map<string, Map<Key, string>>, hubKey: string): Map<Key, string> {
  let entry = held.get(hubKey);
  if (entry === undefined) held.set(hubKey, (entry = new Map<Key, string>()));
  return entry;
}
