import type { VaultTopics } from '../database/ensure-vault.js';
import type { HashKeys, Hub } from '../model/hash-keys.js';
import type { Records } from './parse-records.js';

/** The records that one transaction loads, with their cards hashed. That needs no database, so it is done ahead. */
export class StagedBatch {
  /** The hub of every card that a record mentions. Partitions share no order, so any mention may be the first. */
  readonly hubs = new Map<string, Hub>();
  /** The cards that only tombstones mention. They get no hub row, or a tombstone would bring back a purged card. */
  readonly onlyInTombstones = new Set<string>();
  /** The cards that only account records mention. Their record source is the accounts topic. */
  private readonly namedByAccounts = new Set<string>();

  constructor(
    readonly topics: VaultTopics,
    readonly keys: HashKeys,
    readonly records: Records,
  ) {
    for (const [record] of records.cards) {
      if (record.account === null) continue;
      this.addHub(record.card);
      this.addHub(record.account);
      for (const card of record.transferredTo) this.addHub(card);
    }
    for (const [{ account, maxBalances }] of records.accounts) {
      if (maxBalances !== null && this.addHub(account)) this.namedByAccounts.add(account);
    }
    for (const [{ card, account }] of records.cards) if (account === null) this.addTombstone(card);
    for (const [{ account, maxBalances }] of records.accounts) if (maxBalances === null) this.addTombstone(account);
  }

  sourceOf(card: string): string {
    return this.namedByAccounts.has(card) ? this.topics.accounts : this.topics.cards;
  }

  private addTombstone(card: string): void {
    if (this.addHub(card)) this.onlyInTombstones.add(card);
  }

  /** Adds a card's hub, and returns whether it is new to the batch. */
  private addHub(card: string): boolean {
    const isNew = !this.hubs.has(card);
    if (isNew) this.hubs.set(card, this.keys.hub(card));
    return isNew;
  }
}
