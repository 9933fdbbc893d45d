import { Rejection } from '../errors.js';
import type { Fetched, ReadRecord } from '../service/ports.js';
import type { VaultTopics } from './establish.js';
import type { HashKeys } from './hash-keys.js';
import { heldBy, readHeldLinks, readHeldMaxima } from './held.js';
import { loadHubs, type LoadedHubs } from './hubs.js';
import type { LoadClock } from './load-clock.js';
import { readAccountRecord, readCardRecord, type AccountMaxima } from './output-records.js';
import type { Postgres } from './postgres.js';
import { changeLinks, changeMaxima, linkRows, type CardLinks } from './rows.js';
import { VAULT_TABLES, type RowOf, type Stamp } from './tables.js';

const REJECTED_COLUMNS = {
  topic: 'text',
  partition: 'integer',
  record_offset: 'integer',
  reason: 'text',
  record_key: 'hash',
  record_value: 'hash',
  load_date: 'time',
} as const;

const YEAR_10000_MS = Date.UTC(10_000);

export interface RejectedRecord {
  readonly topic: string;
  readonly partition: number;
  readonly record_offset: number;
  readonly reason: string;
  readonly record_key: string | undefined;
  readonly record_value: string | undefined;
  readonly load_date: string;
}

export interface Loaded {
  readonly records: number;
  readonly collisions: LoadedHubs['collisions'];
  readonly rejected: readonly RejectedRecord[];
}

/** The records of one transaction, which it loads with the same few statements however many they are. */
export class Batch {
  private readonly cards: [CardLinks, Stamp][] = [];
  private readonly accounts: [AccountMaxima, Stamp][] = [];
  private readonly rejected: RejectedRecord[] = [];
  /** Any record may be the first to name a card, since partitions are read in no common order. */
  private readonly named = new Map<string, Stamp>();
  private lastTime = { ms: NaN, text: '' };

  constructor(
    private readonly topics: VaultTopics,
    private readonly clock: LoadClock,
  ) {}

  add({ topic, partition, records }: Fetched): void {
    for (const record of records) {
      try {
        if (topic === this.topics.cards) this.addCard(record);
        else this.addAccount(record);
      } catch (error) {
        if (!(error instanceof Rejection)) throw error;
        this.rejected.push({
          topic,
          partition,
          record_offset: record.offset,
          reason: error.message,
          record_key: record.key?.toString('hex'),
          record_value: record.value?.toString('hex'),
          load_date: this.clock.first,
        });
      }
    }
  }

  async load(postgres: Postgres, keys: HashKeys): Promise<Loaded> {
    const hubs = await loadHubs(postgres, keys, this.named);
    await this.loadLinks(postgres, keys, hubs);
    await this.loadMaxima(postgres, keys, hubs);
    await postgres.insert('vault_rejected_record', REJECTED_COLUMNS, this.rejected);
    return { records: this.cards.length + this.accounts.length, collisions: hubs.collisions, rejected: this.rejected };
  }

  private addCard(read: ReadRecord): void {
    const record = readCardRecord(read);
    const stamp = this.stamp(read, this.topics.cards, `card ${record.card}`);
    this.cards.push([record, stamp]);
    for (const card of [record.card, record.account, ...record.transferredTo]) this.name(card, stamp);
  }

  private addAccount(read: ReadRecord): void {
    const record = readAccountRecord(read);
    const stamp = this.stamp(read, this.topics.accounts, `account ${record.account}`);
    this.accounts.push([record, stamp]);
    this.name(record.account, stamp);
  }

  /** A hub row is no later than any row that refers to it. */
  private name(card: string, stamp: Stamp): void {
    if (this.named.has(card)) return;
    this.named.set(card, stamp.loadDate === this.clock.first ? stamp : { ...stamp, loadDate: this.clock.first });
  }

  private stamp({ timestampMs }: ReadRecord, recordSource: string, key: string): Stamp {
    if (timestampMs !== this.lastTime.ms) {
      const isTime = timestampMs >= 0 && timestampMs < YEAR_10000_MS;
      this.lastTime = { ms: timestampMs, text: isTime ? new Date(timestampMs).toISOString() : this.clock.first };
    }
    return { loadDate: this.clock.next(key), effectiveFrom: this.lastTime.text, recordSource };
  }

  private async loadLinks(postgres: Postgres, keys: HashKeys, hubs: LoadedHubs): Promise<void> {
    const cards = this.cards.map(([{ card }]) => card);
    // Before the read, which must wait until the server has inserted the hubs.
    const wanted = this.cards.map(([record, stamp]) => linkRows(record, keys, (card) => hubs.hubs.get(card)!, stamp));
    const held = await readHeldLinks(postgres, knownKeys(cards, hubs));
    const begun: RowOf<'lnk_bv_account'>[] = [];
    const changes = this.cards.flatMap(([, stamp], at) => {
      const links = wanted[at]!;
      const heldByCard = heldBy(held, links[0]!.hub_card_key!);
      begun.push(...links.filter((link) => !heldByCard.has(link.lnk_bv_account_key!)));
      return changeLinks(heldByCard, links, stamp);
    });
    // A link that holds again has its row already.
    await postgres.insert('lnk_bv_account', VAULT_TABLES.lnk_bv_account, begun, 'ON CONFLICT DO NOTHING');
    await postgres.insert('eff_sat_bv_account', VAULT_TABLES.eff_sat_bv_account, changes);
  }

  private async loadMaxima(postgres: Postgres, keys: HashKeys, hubs: LoadedHubs): Promise<void> {
    const accounts = this.accounts.map(([{ account }]) => account);
    const held = await readHeldMaxima(postgres, knownKeys(accounts, hubs));
    const changes = this.accounts.flatMap(([{ account, maxBalances }, stamp]) => {
      const hub = hubs.hubs.get(account)!;
      return changeMaxima(heldBy(held, hub.key), hub, maxBalances, keys, stamp);
    });
    await postgres.insert('sat_bv_account', VAULT_TABLES.sat_bv_account, changes);
  }
}

function knownKeys(cards: readonly string[], { hubs, known }: LoadedHubs): string[] {
  return [...new Set(cards)].filter((card) => known.has(card)).map((card) => hubs.get(card)!.key);
}
