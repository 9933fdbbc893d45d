import type { Batch, RejectedRecord } from './batch.js';
import type { Hub } from './hash-keys.js';
import { Holdings } from './held.js';
import { loadHubs, type LoadedHubs } from './hubs.js';
import type { LoadClock } from './load-clock.js';
import type { Postgres } from './postgres.js';
import type { Recall } from './recall.js';
import { changeLinks, changeMaxima, linkRows } from './rows.js';
import { VAULT_TABLES } from './tables.js';

const REJECTED_COLUMNS = {
  topic: 'text',
  partition: 'integer',
  record_offset: 'integer',
  reason: 'text',
  record_key: 'hash',
  record_value: 'hash',
  load_date: 'time',
} as const;

export interface Loaded {
  readonly records: number;
  readonly collisions: LoadedHubs['collisions'];
  readonly rejected: readonly RejectedRecord[];
}

/**
 * Takes the same few statements for any number of records. A read waits for the inserts before it, so the reads come
 * early, and then each table's rows are made while the last one's go in.
 */
export async function loadBatch(postgres: Postgres, recall: Recall, clock: LoadClock, batch: Batch): Promise<Loaded> {
  const { cards, accounts, rejected, keys, topics } = batch;
  const setAside = rejected.map((record) => ({ ...record, load_date: clock.first }));
  await postgres.insert('vault_rejected_record', REJECTED_COLUMNS, setAside);

  const hubs = await loadHubs(postgres, recall, batch, clock.first);
  const hubOf = (card: string): Hub => hubs.hubs.get(card)!;
  const stamps = cards.map(([{ card }, timeMs]) => clock.stamp(topics.cards, card, timeMs));
  const wanted = cards.map(([record], at) => linkRows(record, keys, hubOf, stamps[at]!));

  const holdings = new Holdings(postgres, recall, hubs);
  const links = await holdings.links(cards.map(([{ card }]) => card));
  const maxima = await holdings.maxima(accounts.map(([{ account }]) => account));

  const unheld = cards.flatMap(([{ card }], at) =>
    wanted[at]!.filter((link) => !links.get(card)!.has(link.lnk_bv_account_key!)),
  );
  // A link that holds again has its row already, perhaps from this very statement.
  const firstOnly = { orderBy: '1, load_date', onConflict: 'ON CONFLICT DO NOTHING' };
  await postgres.insert('lnk_bv_account', VAULT_TABLES.lnk_bv_account, unheld, firstOnly);

  const balances = accounts.flatMap(([{ account, maxBalances }, timeMs]) => {
    const stamp = clock.stamp(topics.accounts, account, timeMs);
    return changeMaxima(maxima.get(account)!, hubOf(account), maxBalances, keys, stamp);
  });
  const effects = cards.flatMap(([{ card }], at) => changeLinks(links.get(card)!, wanted[at]!, stamps[at]!));
  await postgres.insert('sat_bv_account', VAULT_TABLES.sat_bv_account, balances);
  await postgres.insert('eff_sat_bv_account', VAULT_TABLES.eff_sat_bv_account, effects, {
    orderBy: `decode(hub_card_key, 'hex')`,
  });
  holdings.keep('links', links);
  holdings.keep('maxima', maxima);
  return { records: cards.length + accounts.length, collisions: hubs.collisions, rejected };
}
