import type { RejectedRecord } from '../staging/parse-records.js';
import type { StagedBatch } from '../staging/staged-batch.js';
import type { Hub } from '../model/hash-keys.js';
import { readCurrent } from './current-state.js';
import { loadHubs, type LoadedHubs } from './hubs.js';
import type { LoadClock } from './load-clock.js';
import type { Postgres } from '../database/postgres.js';
import type { VaultCache } from './vault-cache.js';
import { changeLinks, changeMaxima, linkRows, type LinkDates } from '../model/rows.js';
import { VAULT_TABLES } from '../model/tables.js';

const REJECTED_COLUMNS = {
  topic: 'text',
  partition: 'integer',
  record_offset: 'integer',
  reason: 'text',
  record_key: 'hash',
  record_value: 'hash',
  load_date: 'time',
} as const;

export interface LoadResult {
  readonly records: number;
  readonly collisions: LoadedHubs['collisions'];
  readonly rejected: readonly RejectedRecord[];
}

/**
 * Loads a batch in a fixed number of statements. A read waits for the inserts before it, so the reads come early. Each
 * table's rows are then built while the server inserts those of the table before.
 */
export async function loadBatch(
  postgres: Postgres,
  cache: VaultCache,
  clock: LoadClock,
  batch: StagedBatch,
): Promise<LoadResult> {
  const { keys, topics } = batch;
  const { cards, accounts, rejected } = batch.records;
  const rejectedRows = rejected.map((record) => ({ ...record, load_date: clock.first }));
  await postgres.insert('vault_rejected_record', REJECTED_COLUMNS, rejectedRows);

  const { existing, collisions } = await loadHubs(postgres, cache, batch, clock.first);
  const hubOf = (card: string): Hub => batch.hubs.get(card)!;
  const stamps = cards.map(([{ card }, timeMs]) => clock.stamp(topics.cards, card, timeMs));
  const wanted = cards.map(([record], at) =>
    record.account === null ? [] : linkRows(record, keys, hubOf, stamps[at]!),
  );

  const cardIds = cards.map(([{ card }]) => card);
  const accountIds = accounts.map(([{ account }]) => account);
  const links = await readCurrent<string, LinkDates>(postgres, cache, existing, 'links', cardIds);
  const maxima = await readCurrent<string | null, string>(postgres, cache, existing, 'maxima', accountIds);

  const newLinks = cards.flatMap(([{ card }], at) =>
    wanted[at]!.filter((link) => !links.get(card)!.has(link.lnk_bv_account_key!)),
  );
  // A link that becomes effective again already has its row, perhaps from this very statement.
  const firstOnly = { orderBy: '1, load_date', onConflict: 'ON CONFLICT DO NOTHING' };
  await postgres.insert('lnk_bv_account', VAULT_TABLES.lnk_bv_account, newLinks, firstOnly);

  const balances = accounts.flatMap(([{ account, maxBalances }, timeMs]) => {
    const stamp = clock.stamp(topics.accounts, account, timeMs);
    return changeMaxima(maxima.get(account)!, hubOf(account), maxBalances ?? [], keys, stamp);
  });
  const effectivity = cards.flatMap(([{ card }], at) =>
    changeLinks(links.get(card)!, hubOf(card).key, wanted[at]!, stamps[at]!),
  );
  await postgres.insert('sat_bv_account', VAULT_TABLES.sat_bv_account, balances);
  await postgres.insert('eff_sat_bv_account', VAULT_TABLES.eff_sat_bv_account, effectivity, {
    orderBy: 'hub_card_key',
  });
  cache.putCurrent('links', links);
  cache.putCurrent('maxima', maxima);
  return { records: cards.length + accounts.length, collisions, rejected };
}
