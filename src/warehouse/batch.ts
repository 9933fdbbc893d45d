import { Rejection } from '../errors.js';
import type { Fetched, ReadRecord } from '../service/ports.js';
import type { VaultTopics } from './establish.js';
import type { HashKeys, Hub } from './hash-keys.js';
import { readAccountRecord, readCardRecord, type AccountMaxima } from './output-records.js';
import type { CardLinks } from './rows.js';

export interface RejectedRecord {
  readonly topic: string;
  readonly partition: number;
  readonly record_offset: number;
  readonly reason: string;
  readonly record_key: string | undefined;
  readonly record_value: string | undefined;
}

export type Timed<Item> = readonly [item: Item, timestampMs: number];

/** The records of one transaction, read as far as that is possible without the database. */
export class Batch {
  readonly cards: Timed<CardLinks>[] = [];
  readonly accounts: Timed<AccountMaxima>[] = [];
  readonly rejected: RejectedRecord[] = [];
  /** Any record may be the first to name a card, since partitions are read in no common order. */
  readonly hubs = new Map<string, Hub>();
  /** The cards that an account's record was the first to name. */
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
        });
      }
    }
  }

  private addCard(read: ReadRecord): void {
    const record = readCardRecord(read);
    this.cards.push([record, read.timestampMs]);
    for (const card of [record.card, record.account, ...record.transferredTo]) this.name(card);
  }

  private addAccount(read: ReadRecord): void {
    const record = readAccountRecord(read);
    this.accounts.push([record, read.timestampMs]);
    if (this.name(record.account)) this.namedByAccounts.add(record.account);
  }

  /** Whether the card is new to the batch. */
  private name(card: string): boolean {
    const isNew = !this.hubs.has(card);
    if (isNew) this.hubs.set(card, this.keys.hub(card));
    return isNew;
  }
}
