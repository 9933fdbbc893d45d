// Finds and deletes all the rows of some cards. Every function runs in the caller's transaction.
import type { Postgres } from '../database/postgres.js';
import { latestMaxima } from '../database/schema.js';

export interface PurgedRows {
  /** The cards that had a hub row. */
  readonly cards: readonly string[];
  /** How many rows were deleted, in all tables. */
  readonly rows: number;
}

const REJECTED_PAGE_ROWS = 100;

/** Whether the hub row `h` is of a card that is in a link in force, in any role, or has a maximum in force. */
const IS_LIVE = [
  ...['hub_card_key', 'hub_transferred_key', 'hub_account_key'].map(
    (role) => `SELECT FROM current_lnk_bv_account WHERE ${role} = h.hub_card_key`,
  ),
  latestMaxima('h.hub_card_key'),
];

export async function findLive(postgres: Postgres, cards: readonly string[]): Promise<string[]> {
  const ceased = new Set(await findCeased(postgres, cards));
  const known = await selectCards(postgres, 'card_number = ANY ($1)', [cards]);
  return known.filter((card) => !ceased.has(card));
}

/** The cards, of these or of all, that the vault knows from its history alone. */
export function findCeased(postgres: Postgres, cards?: readonly string[]): Promise<string[]> {
  const among = cards ? 'card_number = ANY ($1)' : 'card_number IS NOT NULL';
  return selectCards(postgres, [among, ...IS_LIVE.map((use) => `NOT EXISTS (${use})`)].join(' AND '), cards && [cards]);
}

async function selectCards(postgres: Postgres, condition: string, values?: unknown[]): Promise<string[]> {
  const text = `SELECT card_number FROM hub_account h WHERE ${condition} ORDER BY 1`;
  return (await postgres.query<{ card_number: string }>(text, values)).map((row) => row.card_number);
}

export async function deleteCards(postgres: Postgres, cards: readonly string[]): Promise<PurgedRows> {
  const [deleted] = await postgres.query<PurgedRows>(
    `WITH hub AS (DELETE FROM hub_account WHERE card_number = ANY ($1) RETURNING hub_card_key AS key, card_number),
     link AS (
       DELETE FROM lnk_bv_account
       WHERE hub_card_key IN (SELECT key FROM hub) OR hub_transferred_key IN (SELECT key FROM hub)
         OR hub_account_key IN (SELECT key FROM hub)
       RETURNING lnk_bv_account_key, hub_card_key
     ),
     effectivity AS (
       DELETE FROM eff_sat_bv_account WHERE (lnk_bv_account_key, hub_card_key) IN (TABLE link) RETURNING 1
     ),
     maximum AS (DELETE FROM sat_bv_account WHERE hub_account_key IN (SELECT key FROM hub) RETURNING 1),
     collision AS (DELETE FROM vault_key_collision WHERE card_number = ANY ($1) RETURNING 1)
     SELECT ARRAY(SELECT card_number FROM hub) AS cards, count(*)::int AS rows FROM (
       SELECT FROM hub UNION ALL SELECT FROM link UNION ALL SELECT FROM effectivity
       UNION ALL SELECT FROM maximum UNION ALL SELECT FROM collision
     ) deleted`,
    [cards],
  );
  await postgres.query('UPDATE vault_key_collision SET collides_with = NULL WHERE collides_with = ANY ($1)', [cards]);
  return { cards: deleted!.cards, rows: deleted!.rows + (await deleteRejectedRecords(postgres, cards)) };
}

/** Deletes the records that were set aside and name one of the cards anywhere, as in a path or beside a maximum. */
async function deleteRejectedRecords(postgres: Postgres, cards: readonly string[]): Promise<number> {
  const spellings = [...new Set(cards.flatMap((card) => [card, JSON.stringify(card).slice(1, -1)]))];
  const names = (text: string): boolean => spellings.some((card) => hasWord(text, card));
  const doomed: string[] = [];
  await postgres.query('DECLARE rejected CURSOR FOR SELECT ctid, record_key, record_value FROM vault_rejected_record');
  for (;;) {
    const page = await postgres.query<{ ctid: string; record_key: Buffer | null; record_value: Buffer | null }>(
      `FETCH ${REJECTED_PAGE_ROWS} FROM rejected`,
    );
    if (page.length === 0) break;
    for (const { ctid, record_key: key, record_value: value } of page) {
      if (names(key?.toString() ?? '') || names(value?.toString() ?? '')) doomed.push(ctid);
    }
  }
  await postgres.query('DELETE FROM vault_rejected_record WHERE ctid = ANY ($1::tid[])', [doomed]);
  return doomed.length;
}

/** Whether the text holds the card. One that is too short for a real number must stand alone: 201 is not in 2012. */
function hasWord(text: string, card: string): boolean {
  for (let at = text.indexOf(card); at >= 0; at = text.indexOf(card, at + 1)) {
    const neighbours = text.charAt(at - 1) + text.charAt(at + card.length);
    if (card.length >= 12 || !/[\p{L}\p{N}]/u.test(neighbours)) return true;
  }
  return false;
}
