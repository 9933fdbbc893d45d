// What holds now for some keys, read from the ends of their histories.
import type { LoadedHubs } from './hubs.js';
import { isoMicros, microsOf } from './load-clock.js';
import type { Postgres } from './postgres.js';
import type { History, Recall } from './recall.js';
import type { HeldLinks, HeldMaxima } from './rows.js';
import { latestMaxima } from './schema.js';

// A card's last row says how far back its oldest link in force began, and nothing before that matters.
const HELD_LINKS = `
  SELECT key, encode(lnk_bv_account_key, 'hex') AS name, ${microsOf('load_date')} AS value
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
  SELECT key, currency AS name, balance::text AS value FROM unnest($1::text[]) key,
  LATERAL (${latestMaxima(`decode(key, 'hex')`)}) maximum`;

/** Gives what holds for each of some cards, by card. The caller changes those maps, and hands them to `keep`. */
export class Holdings {
  constructor(
    private readonly postgres: Postgres,
    private readonly recall: Recall,
    private readonly hubs: LoadedHubs,
  ) {}

  links(cards: readonly string[]): Promise<Map<string, HeldLinks>> {
    return this.read('links', cards, HELD_LINKS, (micros) => isoMicros(Number(micros)));
  }

  maxima(accounts: readonly string[]): Promise<Map<string, HeldMaxima>> {
    return this.read('maxima', accounts, HELD_MAXIMA, (balance) => balance);
  }

  keep<Key>(history: History, held: ReadonlyMap<string, Map<Key, string>>): void {
    held.forEach((entries, card) => this.recall.keepHeld(history, card, entries));
  }

  private async read<Key>(
    history: History,
    cards: readonly string[],
    query: string,
    valueOf: (text: string) => string,
  ): Promise<Map<string, Map<Key, string>>> {
    const held = new Map<string, Map<Key, string>>();
    const unread = new Map<string, Map<Key, string>>();
    for (const card of cards) {
      if (held.has(card)) continue;
      const isKnown = this.hubs.known.has(card);
      const recalled = isKnown ? this.recall.held<Key>(history, card) : undefined;
      const entries = recalled ?? new Map<Key, string>();
      held.set(card, entries);
      if (isKnown && recalled === undefined) unread.set(this.hubs.hubs.get(card)!.key, entries);
    }
    if (unread.size === 0) return held;
    const rows = await this.postgres.query<{ key: string; name: Key; value: string }>(query, [
      [...unread.keys()].sort(),
    ]);
    for (const { key, name, value } of rows) unread.get(key)!.set(name, valueOf(value));
    return held;
  }
}
