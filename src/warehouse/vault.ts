import type { Fetched, Position, TopicPartition } from '../service/ports.js';
import { Batch } from './batch.js';
import { establishVault, type VaultSettings, type VaultTopics } from './establish.js';
import type { HashKeys } from './hash-keys.js';
import { loadBatch, type Loaded } from './load-batch.js';
import { isoMicros, LoadClock, microsOf } from './load-clock.js';
import type { Postgres } from './postgres.js';
import { Recall } from './recall.js';

/** A position, and the log that it is a position in. */
export interface Bookmark extends Position {
  readonly clusterId: string;
  readonly topicId: string | null;
}

export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}:${partition}`;
}

/**
 * The vault in PostgreSQL. Feeds take turns on one row's lock, and each loads only what lies past the offsets that it
 * finds once it has the lock. So neither a second feed nor a commit of unknown outcome can repeat a row.
 */
export class Vault {
  private readonly recall = new Recall();
  /** The vault's last load date, as this feed left it. Any other feed's rows change it. */
  private lastLoadDate: string | undefined;

  private constructor(
    private readonly postgres: Postgres,
    private readonly topics: VaultTopics,
    private readonly keys: HashKeys,
  ) {}

  static async open(postgres: Postgres, settings: VaultSettings): Promise<Vault> {
    return new Vault(postgres, settings.topics, await establishVault(postgres, settings));
  }

  /**
   * Where the vault stands in each partition. Those that it has not met before start at `starts`.
   * A topic's id is noted once the brokers give one.
   */
  bookmarks(starts: readonly Bookmark[]): Promise<Bookmark[]> {
    return this.postgres.transaction(async () => {
      await this.takeTurn();
      await this.postgres.query(
        `INSERT INTO vault_offset SELECT * FROM json_to_recordset($1)
         AS given (topic text, partition integer, "offset" bigint, "clusterId" text, "topicId" text)
         ON CONFLICT (topic, partition) DO UPDATE SET topic_id = excluded.topic_id
         WHERE vault_offset.topic_id IS NULL AND vault_offset.cluster_id = excluded.cluster_id`,
        [JSON.stringify(starts)],
      );
      return this.readBookmarks();
    });
  }

  batchOf(fetches: readonly Fetched[]): Batch {
    return new Batch(this.topics, this.keys, fetches);
  }

  /**
   * Commits the rows of a batch, which was read from the positions `from`, together with its offsets. Resolves with
   * null if the vault is behind `from`, as after a restore from a backup: the reader must go back. After a rejection, open
   * the vault anew. `onSent` is called when only the server has work left.
   */
  load(from: readonly Position[], batch: Batch, onSent?: () => void): Promise<Loaded | null> {
    return this.postgres.transaction(async () => {
      const clock = await this.takeTurn();
      const offsets = new Map((await this.readBookmarks()).map((mark) => [partitionName(mark), mark.offset]));
      const loadedUpTo = (partition: TopicPartition): number => offsets.get(partitionName(partition)) ?? -1;
      if (from.some((position) => loadedUpTo(position) < position.offset)) return null;

      const isFresh = batch.fetches.every((fetched) => (fetched.records[0]?.offset ?? Infinity) >= loadedUpTo(fetched));
      const unloaded = (fetched: Fetched): Fetched => {
        const start = loadedUpTo(fetched);
        return { ...fetched, records: fetched.records.filter(({ offset }) => offset >= start) };
      };
      const rest = isFresh ? batch : this.batchOf(batch.fetches.map(unloaded));
      const loaded = await loadBatch(this.postgres, this.recall, clock, rest);
      onSent?.();

      const moved = new Map<string, Position>();
      for (const fetched of batch.fetches) {
        const { topic, partition, nextOffset: offset } = fetched;
        if (offset > loadedUpTo(fetched)) moved.set(partitionName(fetched), { topic, partition, offset });
      }
      if (moved.size > 0) await this.advance([...moved.values()], clock);
      return loaded;
    });
  }

  private async takeTurn(): Promise<LoadClock> {
    // The outer query reads the clock once the lock is ours.
    const [turn] = await this.postgres.query<{ micros: string; last: string }>(`
      SELECT ${microsOf(`greatest(clock_timestamp(), last_load_date + '1 microsecond')`)} AS micros,
        ${microsOf('last_load_date')} AS last
      FROM (SELECT last_load_date FROM vault_feed FOR UPDATE) feed`);
    const lastLoadDate = isoMicros(Math.max(0, Number(turn!.last)));
    if (lastLoadDate === this.lastLoadDate) this.recall.trim();
    else this.recall.clear();
    this.lastLoadDate = lastLoadDate;
    return new LoadClock(Number(turn!.micros));
  }

  private readBookmarks(): Promise<Bookmark[]> {
    return this.postgres.query<Bookmark>(`
      SELECT topic, partition, next_offset::float8 AS "offset", cluster_id AS "clusterId", topic_id AS "topicId"
      FROM vault_offset`);
  }

  private async advance(positions: readonly Position[], clock: LoadClock): Promise<void> {
    await this.postgres.query(
      `WITH dated AS (UPDATE vault_feed SET last_load_date = $2)
       UPDATE vault_offset o SET next_offset = given."offset"
       FROM json_to_recordset($1) AS given (topic text, partition integer, "offset" bigint)
       WHERE o.topic = given.topic AND o.partition = given.partition`,
      [JSON.stringify(positions), clock.last],
    );
    this.lastLoadDate = clock.last;
  }
}
