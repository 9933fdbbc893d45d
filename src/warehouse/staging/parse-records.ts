import { catchRejection, Rejection } from '../../errors.js';
import type { Fetched } from '../../service/ports.js';
import type { VaultTopics } from '../database/ensure-vault.js';
import type { CardLinks } from '../model/rows.js';
import { readAccountRecord, readCardRecord, type AccountMaxima, type CardTombstone } from './output-records.js';

export interface RejectedRecord {
  readonly topic: string;
  readonly partition: number;
  readonly record_offset: number;
  readonly reason: string;
  readonly record_key: string | undefined;
  readonly record_value: string | undefined;
}

export type Timed<Item> = readonly [item: Item, timestampMs: number];

/** Records of the two output topics, each key's in their order. */
export interface Records {
  readonly cards: Timed<CardLinks | CardTombstone>[];
  readonly accounts: Timed<AccountMaxima>[];
  readonly rejected: RejectedRecord[];
}

export function noRecords(): Records {
  return { cards: [], accounts: [], rejected: [] };
}

export function parseRecords(topics: VaultTopics, fetches: readonly Fetched[]): Records {
  const parsed = noRecords();
  for (const { topic, partition, records } of fetches) {
    const isCards = topic === topics.cards;
    for (const record of records) {
      const error = catchRejection(() =>
        isCards
          ? parsed.cards.push([readCardRecord(record), record.timestampMs])
          : parsed.accounts.push([readAccountRecord(record), record.timestampMs]),
      );
      if (!(error instanceof Rejection)) continue;
      parsed.rejected.push({
        topic,
        partition,
        record_offset: record.offset,
        reason: error.message,
        record_key: record.key?.toString('hex'),
        record_value: record.value?.toString('hex'),
      });
    }
  }
  return parsed;
}
