import { catchRejection, Rejection } from '../../errors.js';
import type { Logger } from '../../logger.js';
import { hashOf } from '../../pregel/partition.js';
import type { ReadContext } from '../../service/context.js';
import type { Position } from '../../service/ports.js';
import { Positions } from '../../service/positions.js';
import { readRange } from '../../service/read-range.js';
import { TextTable } from '../../store/text-table.js';
import type { Postgres } from '../database/postgres.js';
import type { SourceTopics } from '../staging/source-topics.js';
import type { Fact, Side } from './sides.js';

const KEYS_PER_QUERY = 1000;
const EXPECTED_KEY_BYTES = 2 ** 28;

/** A key's last record in its topic, or a tombstone if it has none. */
interface Latest<Item> {
  readonly item: Item;
  /** Negative where there is no record. */
  readonly timestampMs: number;
  /** Whether the record lies past the vault's offset, so that the feed has yet to load it. */
  readonly isPending: boolean;
}

export interface Difference<Item> extends Latest<Item> {
  readonly key: string;
  readonly inVault: readonly Fact[];
  readonly inTopic: readonly Fact[];
}

/**
 * Compares the present state of topics with that of the vault, within the caller's transaction. It holds the last
 * records of one partition at a time, and the keys of one topic.
 */
export class Comparison {
  /** How many cards and accounts the topics hold, of those read so far. */
  readonly present = { card: 0, account: 0 };

  /** `loaded` has the vault's offsets in the partitions that it can read on from. */
  constructor(
    private readonly postgres: Postgres,
    private readonly context: ReadContext,
    private readonly sources: SourceTopics,
    private readonly loaded: Positions,
    private readonly logger: Logger,
  ) {}

  async *differences<Item>(side: Side<Item>, topic: string): AsyncGenerator<Difference<Item>[]> {
    const mentioned = new TextTable(EXPECTED_KEY_BYTES);
    for (const start of this.sources.starts.filter((start) => start.topic === topic)) {
      const latest = [...(await this.readPartition(side, start))];
      for (const [key, { item }] of latest) {
        mentioned.set(key, hashOf(key), null);
        if (side.factsOf(item).length > 0) this.present[side.type]++;
      }
      for (let at = 0; at < latest.length; at += KEYS_PER_QUERY) {
        yield await this.compare(side, latest.slice(at, at + KEYS_PER_QUERY));
      }
    }
    for await (const cards of this.vaultCards()) {
      const gone = cards.filter((card) => mentioned.get(card, hashOf(card)) === undefined);
      yield await this.compare(
        side,
        gone.map((key) => [key, { item: side.tombstone(key), timestampMs: -1, isPending: false }]),
      );
    }
  }

  private async readPartition<Item>(side: Side<Item>, start: Position): Promise<Map<string, Latest<Item>>> {
    const { topic, partition } = start;
    const loadedUpTo = this.loaded.get(start)?.offset ?? Infinity;
    const latest = new Map<string, Latest<Item>>();
    for await (const fetches of readRange(this.context, [start], this.sources.ends)) {
      for (const record of fetches.flatMap(({ records }) => records)) {
        const { offset, timestampMs } = record;
        const item = catchRejection(() => side.read(record));
        if (!(item instanceof Rejection)) {
          latest.set(side.keyOf(item), { item, timestampMs, isPending: offset >= loadedUpTo });
        } else this.logger.warn({ topic, partition, offset }, `A record was passed over: ${item.message}.`);
      }
      // Keeps the transaction from counting as idle.
      await this.postgres.query('SELECT');
    }
    return latest;
  }

  private async compare<Item>(side: Side<Item>, latest: [string, Latest<Item>][]): Promise<Difference<Item>[]> {
    const stored = new Map(latest.map(([key]) => [key, [] as Fact[]]));
    const rows = await this.postgres.query<Fact>(side.query, [[...stored.keys()]]);
    for (const { key, ...fact } of rows) stored.get(key!)!.push(fact);
    return latest.flatMap(([key, record]) => {
      const [inVault, inTopic] = [stored.get(key)!, side.factsOf(record.item)];
      return textOf(inVault) === textOf(inTopic) ? [] : [{ ...record, key, inVault, inTopic }];
    });
  }

  private async *vaultCards(): AsyncGenerator<string[]> {
    for (let after = ''; ;) {
      const rows = await this.postgres.query<{ card_number: string }>(
        `SELECT card_number FROM hub_account WHERE card_number > $1 ORDER BY 1 LIMIT ${KEYS_PER_QUERY}`,
        [after],
      );
      if (rows.length === 0) return;
      yield rows.map((row) => row.card_number);
      after = rows.at(-1)!.card_number;
    }
  }
}

function textOf(facts: readonly Fact[]): string {
  return facts
    .map((fact) => JSON.stringify(fact))
    .sort()
    .join();
}
