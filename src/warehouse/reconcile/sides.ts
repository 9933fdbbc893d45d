// What is compared of each topic: how its records and the vault's rows are put in one form.
import type { ReadRecord } from '../../service/ports.js';
import { latestMaxima } from '../database/schema.js';
import { isoOf } from '../load/load-clock.js';
import { transferTime, type CardLinks } from '../model/rows.js';
import { readAccountRecord, readCardRecord } from '../staging/output-records.js';
import type { AccountMaxima, CardTombstone } from '../staging/output-records.js';

/** One link of a card, or one maximum of an account. */
export type Fact = Readonly<Record<string, string | null>>;

export interface Side<Item> {
  readonly type: 'card' | 'account';
  /** Gives the facts in force of the keys in `$1`, each after its `key`. */
  readonly query: string;
  read(record: ReadRecord): Item;
  keyOf(item: Item): string;
  /** The same facts as `query` gives, with their fields in the same order. */
  factsOf(item: Item): Fact[];
  tombstone(key: string): Item;
}

export const CARDS: Side<CardLinks | CardTombstone> = {
  type: 'card',
  query: `
    SELECT card.card_number AS key, link.* FROM hub_account card, LATERAL (
      SELECT (SELECT card_number FROM hub_account WHERE hub_card_key = l.hub_account_key) AS account,
        (SELECT card_number FROM hub_account WHERE hub_card_key = l.hub_transferred_key) AS "transferredTo",
        ${isoOf('applied_date', 'MS')} AS at
      FROM current_lnk_bv_account l WHERE l.hub_card_key = card.hub_card_key OFFSET 0
    ) link
    WHERE card.card_number = ANY ($1)`,
  read: readCardRecord,
  keyOf: ({ card }) => card,
  factsOf(record) {
    if (record.account === null) return [];
    const { account, transferredTo } = record;
    if (transferredTo.length === 0) return [{ account, transferredTo: null, at: null }];
    return transferredTo.map((card) => ({ account, transferredTo: card, at: transferTime(record, card) }));
  },
  tombstone: (card) => ({ card, account: null }),
};

export const ACCOUNTS: Side<AccountMaxima> = {
  type: 'account',
  query: `
    SELECT card_number AS key, balance::text AS amount, currency
    FROM hub_account account, LATERAL (${latestMaxima('account.hub_card_key')}) maximum
    WHERE card_number = ANY ($1)`,
  read: readAccountRecord,
  keyOf: ({ account }) => account,
  factsOf: ({ maxBalances }) => (maxBalances ?? []).map(({ amount, currency }) => ({ amount, currency })),
  tombstone: (account) => ({ account, maxBalances: null }),
};
