import { scanCards, type StoredCard } from '../cards/queries/stored-cards.js';
import type { Logger } from '../logger.js';
import type { ScannableStorage } from '../pregel/storage.js';
import { findCollisions, warnOfCollision } from './model/collisions.js';
import { HashKeys, type HashOptions, type Hub } from './model/hash-keys.js';
import { changeLinks, changeMaxima, collisionRow, ghostRow, hubRow, linkRows } from './model/rows.js';
import type { RowOf, LoadStamp, VaultTable } from './model/tables.js';

const RECORD_SOURCE = 'cardgraph.export';

export type VaultSnapshot = {
  readonly [Table in VaultTable]: AsyncIterable<RowOf<Table>[]> | Iterable<RowOf<Table>[]>;
};

/** The tables of a vault that loaded a store's present results all at once. Each scans the store as it is read. */
export async function snapshotVault(
  storage: ScannableStorage,
  options: HashOptions,
  logger: Logger,
): Promise<VaultSnapshot> {
  const keys = new HashKeys(options);
  const now = new Date().toISOString();
  const stamp: LoadStamp = { loadDate: now, effectiveFrom: now, recordSource: RECORD_SOURCE };
  const owners = await findCollisions(storage, keys);
  const hubOf = (card: string): Hub => (owners.has(card) ? keys.alternateHub(card) : keys.hub(card));
  const collisions = Array.from(owners, ([card, owner]) => collisionRow(hubOf(card), owner, stamp));
  for (const collision of collisions) warnOfCollision(logger, collision);

  async function* scan<Row>(rowsOf: (card: StoredCard) => Row[], first: Row[] = []): AsyncGenerator<Row[]> {
    yield first;
    for await (const cards of scanCards(storage)) yield cards.flatMap(rowsOf);
  }

  return {
    hub_account: scan(({ id }) => [hubRow(hubOf(id), stamp)], [ghostRow(keys)]),
    lnk_bv_account: scan(({ record }) => linkRows(record, keys, hubOf, stamp)),
    eff_sat_bv_account: scan(({ id, record }) =>
      changeLinks(new Map(), hubOf(id).key, linkRows(record, keys, hubOf, stamp), stamp),
    ),
    sat_bv_account: scan(({ id, accountRecord }) =>
      accountRecord === null ? [] : changeMaxima(new Map(), hubOf(id), accountRecord.maxBalances, keys, stamp),
    ),
    vault_key_collision: [collisions],
  };
}
