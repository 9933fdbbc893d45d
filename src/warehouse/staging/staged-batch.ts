import { catchRejection, Rejection } from '../../errors.js';
import type { Fetched, ReadRecord } from '../../service/ports.js';
import type { VaultTopics } from '../database/ensure-vault.js';
import type { HashKeys, Hub } from '../model/hash-keys.js';
import { readAccountRecord, readCardRecord, type AccountMaxima, type CardTombstone } from './output-records.js';
import type { CardLinks } from '../model/rows.js';

export interface RejectedRecord {
  readonly topic: string;
  readonly partition: number;
  readonly record_offset: number;
  readonly reason: string;
  readonly record_key: string | undefined;
  readonly record_value: string | undefined;
}

export type Timed<Item> = readonly [item: Item, timestampMs: number];

/** The Kafka records that one transaction loads, parsed and hashed. That needs no database, so it is done ahead. */
export class StagedBatch {
  readonly cards: Timed<CardLinks | CardTombstone>[] = [];
  readonly accounts: Timed<AccountMaxima>[] = [];
  readonly rejected: RejectedRecord[] = [];
  /** The hub of every card that a record mentions. Partitions share no order, so any mention may be the first. */
  readonly hubs = new Map<string, Hub>();
  /** The cards that only tombstones mention. They get no hub row, or a tombstone would bring back a purged card. */
  readonly onlyInTombstones = new Set<string>();
  /** The cards that an account record mentioned first. Their record source is the accounts topic. */
  private readonly namedByAccounts = new Set<string>();

  constructor(
    readonly topics: VaultTopics,
    readonly keys: HashKeys,
    readonly fetches: readonly Fetched[],
  ) {
    for (const fetched of fetches) this.add(fetched);
  }

  sourceOf(card: string): string {
    return this.namedByAccounts.has(card) ? this.topics.accounts : this.topics.cards;
  }

  private add({ topic, partition, records }: Fetched): void {
    for (const record of records) {
      const error = catchRejection(() =>
        topic === this.topics.cards ? this.addCard(record) : this.addAccount(record),
      );
      if (!(error instanceof Rejection)) continue;
      this.rejected.push({
        topic,
        partition,
        record_offset: record.offset,
        reason: error.message,
        record_key: record.key?.toString('hex'),
        record_value: record.value?.toString('hex'),
      });
    }
  }

  private addCard(read: ReadRecord): void {
    const record = readCardRecord(read);
    this.cards.push([record, read.timestampMs]);
    if (record.account === null) return this.addTombstone(record.card);
    this.addHub(record.card);
    this.addHub(record.account);
    for (const card of record.transferredTo) this.addHub(card);
  }

  private addAccount(read: ReadRecord): void {
    const record = readAccountRecord(read);
    this.accounts.push([record, read.timestampMs]);
    if (record.maxBalances === null) this.addTombstone(record.account);
    else if (this.addHub(record.account)) this.namedByAccounts.add(record.account);
  }

  private addTombstone(card: string): void {
    if (!this.hubs.has(card) && this.addHub(card)) this.onlyInTombstones.add(card);
  }

  /** Adds a card's hub, and returns whether it is new to the batch. */
  private addHub(card: string): boolean {
    const isNew = !this.hubs.has(card);
    if (isNew) this.hubs.set(card, this.keys.hub(card));
    return isNew || this.onlyInTombstones.delete(card);
  }
}
