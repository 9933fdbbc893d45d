import { hashOf } from '../../pregel/partition.js';
import { TextTable } from '../../store/text-table.js';
import type { VaultTopics } from '../database/ensure-vault.js';
import type { Postgres } from '../database/postgres.js';
import type { HashKeys, Hub } from '../model/hash-keys.js';
import { changeLinks, changeMaxima, hubRow, linkRows, type DatedLink } from '../model/rows.js';
import { VAULT_TABLES, type RowOf, type VaultTable } from '../model/tables.js';
import { noRecords, type Records } from '../staging/parse-records.js';
import type { LoadClock } from './load-clock.js';

const MAX_SEEN_BYTES = 512 * 2 ** 20;
const MAX_DEFERRED_RECORDS = 100_000;

type RowsByTable = { readonly [Table in VaultTable]?: readonly RowOf<Table>[] };

/**
 * Fills an empty vault whose indexes are dropped, and so can read nothing back. It writes the first record of each key,
 * which needs no earlier state. All else is deferred, to be loaded in the usual way once the indexes are built: a key's
 * later records, tombstones, and records whose cards collide. After a backfill, that is next to nothing.
 */
export class FirstLoad {
  readonly deferred = noRecords();
  /** How many records have been written. */
  records = 0;
  /** By standardised card, its hub key, and then the card that owns the key if that is another text. */
  private readonly owners = new TextTable(MAX_SEEN_BYTES / 2);
  private readonly seenCards = new TextTable(MAX_SEEN_BYTES / 4);
  private readonly seenAccounts = new TextTable(MAX_SEEN_BYTES / 4);
  private readonly hubRows: RowOf<'hub_account'>[] = [];

  constructor(
    private readonly postgres: Postgres,
    private readonly topics: VaultTopics,
    private readonly keys: HashKeys,
    private readonly clock: LoadClock,
  ) {}

  /** Whether it has used up its memory, and the usual way must take over. */
  get isFull(): boolean {
    const { cards, accounts, rejected } = this.deferred;
    const bytes = this.owners.bytes + this.seenCards.bytes + this.seenAccounts.bytes;
    return bytes > MAX_SEEN_BYTES || cards.length + accounts.length + rejected.length > MAX_DEFERRED_RECORDS;
  }

  async add({ cards, accounts, rejected }: Records): Promise<void> {
    for (const record of rejected) this.deferred.rejected.push(record);
    const rows = { ...this.cardRows(cards), ...this.accountRows(accounts), hub_account: this.hubRows.splice(0) };
    await this.postgres.insertAll(
      Object.entries(rows).map(([table, own]) => [table, VAULT_TABLES[table as VaultTable], own]),
    );
  }

  private cardRows(cards: Records['cards']): RowsByTable {
    const { keys, topics, clock } = this;
    const links: DatedLink[] = [];
    const effectivity: RowOf<'eff_sat_bv_account'>[] = [];
    const hubs = new Map<string, Hub>();
    const hubOf = (card: string): Hub => hubs.get(card)!;
    const claim = (card: string): boolean => {
      const hub = hubs.get(card) ?? this.claimHub(card, topics.cards);
      if (hub !== null) hubs.set(card, hub);
      return hub !== null;
    };
    for (const timed of cards) {
      const [record, timeMs] = timed;
      const { card, account } = record;
      const isFirst = addNew(this.seenCards, card) && account !== null;
      if (!(isFirst && claim(card) && claim(account) && record.transferredTo.every(claim))) {
        this.deferred.cards.push(timed);
        continue;
      }
      const stamp = clock.stamp(topics.cards, null, timeMs);
      const own = linkRows(record, keys, hubOf, stamp);
      links.push(...own);
      effectivity.push(...changeLinks(new Map(), own[0]!.hub_card_key!, own, stamp));
      this.records++;
    }
    return { lnk_bv_account: links, eff_sat_bv_account: effectivity };
  }

  private accountRows(accounts: Records['accounts']): RowsByTable {
    const { keys, topics, clock } = this;
    const balances: RowOf<'sat_bv_account'>[] = [];
    for (const timed of accounts) {
      const [{ account, maxBalances }, timeMs] = timed;
      const hub = addNew(this.seenAccounts, account) && maxBalances !== null && this.claimHub(account, topics.accounts);
      if (!hub) {
        this.deferred.accounts.push(timed);
        continue;
      }
      const stamp = clock.stamp(topics.accounts, null, timeMs);
      balances.push(...changeMaxima(new Map(), hub, maxBalances, keys, stamp));
      this.records++;
    }
    return { sat_bv_account: balances };
  }

  /** Gives the card a hub row if it has none. Returns null if another card has its key. */
  private claimHub(card: string, recordSource: string): Hub | null {
    const { keys, owners } = this;
    const standard = keys.standardise(card)!;
    const hash = hashOf(standard);
    const known = owners.get(standard, hash);
    if (known) {
      const owner = known.slice(keys.zero.length) || standard;
      return owner === card ? { card, key: known.slice(0, keys.zero.length), isAlternate: false } : null;
    }
    const hub = keys.hub(card);
    owners.set(standard, hash, standard === card ? hub.key : hub.key + card);
    this.hubRows.push(hubRow(hub, { loadDate: this.clock.first, recordSource }));
    return hub;
  }
}

/** Adds a key, and returns whether it is new. */
function addNew(table: TextTable, key: string): boolean {
  const hash = hashOf(key);
  const isNew = table.get(key, hash) === undefined;
  if (isNew) table.set(key, hash, null);
  return isNew;
}
