import type { Fetched, Position, TopicPartition } from '../../service/ports.js';
import { StagedBatch } from '../staging/staged-batch.js';
import { ensureVault, type VaultSettings, type VaultTopics } from '../database/ensure-vault.js';
import { completeOffsets, readOffsets, type StoredOffset } from '../database/offsets.js';
import type { HashKeys } from '../model/hash-keys.js';
import { loadBatch, type LoadResult } from './load-batch.js';
import { isoMicros, LoadClock, microsOf } from './load-clock.js';
import type { Postgres } from '../database/postgres.js';
import { VaultCache } from './vault-cache.js';

export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}:${partition}`;
}

/**
 * The vault in PostgreSQL. Feeds take turns on one row's lock, and each loads only what lies past the offsets that it
 * finds once it has the lock. So neither a second feed nor a commit of unknown outcome can repeat a row.
 */
export class Vault {
  private readonly cache = new VaultCache();
  /** The vault's last load date as this feed left it. If it differs later, another feed has written. */
  private lastLoadDate: string | undefined;

  private constructor(
    private readonly postgres: Postgres,
    private readonly topics: VaultTopics,
    private readonly keys: HashKeys,
  ) {}

  static async open(postgres: Postgres, settings: VaultSettings): Promise<Vault> {
    return new Vault(postgres, settings.topics, await ensureVault(postgres, settings));
  }

  /** Reads the vault's offset in each partition, after storing `starts` for partitions that are new to it. */
  storedOffsets(starts: readonly StoredOffset[]): Promise<StoredOffset[]> {
    return this.postgres.transaction(async () => {
      await this.lock();
      await completeOffsets(this.postgres, starts);
      return readOffsets(this.postgres);
    });
  }

  stage(fetches: readonly Fetched[]): StagedBatch {
    return new StagedBatch(this.topics, this.keys, fetches);
  }

  /**
   * Commits the rows of a batch, which was read from the positions `from`, together with its offsets. Resolves with
   * null if the vault is behind `from`, as after a restore from a backup: the reader must go back. After a rejection, open
   * the vault anew. `onSent` is called when only the server has work left.
   */
  load(from: readonly Position[], batch: StagedBatch, onSent?: () => void): Promise<LoadResult | null> {
    return this.postgres.transaction(async () => {
      const clock = await this.lock();
      const offsets = new Map(
        (await readOffsets(this.postgres)).map((stored) => [partitionName(stored), stored.offset]),
      );
      const loadedUpTo = (partition: TopicPartition): number => offsets.get(partitionName(partition)) ?? -1;
      if (from.some((position) => loadedUpTo(position) < position.offset)) return null;

      const isFresh = batch.fetches.every((fetched) => (fetched.records[0]?.offset ?? Infinity) >= loadedUpTo(fetched));
      const unloaded = (fetched: Fetched): Fetched => {
        const start = loadedUpTo(fetched);
        return { ...fetched, records: fetched.records.filter(({ offset }) => offset >= start) };
      };
      const rest = isFresh ? batch : this.stage(batch.fetches.map(unloaded));
      const loaded = await loadBatch(this.postgres, this.cache, clock, rest);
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

  private async lock(): Promise<LoadClock> {
    // The outer query reads the clock once the lock is ours.
    const [dates] = await this.postgres.query<{ micros: string; last: string }>(`
      SELECT ${microsOf(`greatest(clock_timestamp(), last_load_date + '1 microsecond')`)} AS micros,
        ${microsOf('last_load_date')} AS last
      FROM (SELECT last_load_date FROM vault_feed FOR UPDATE) feed`);
    const lastLoadDate = isoMicros(Math.max(0, Number(dates!.last)));
    this.cache.refresh(lastLoadDate !== this.lastLoadDate);
    this.lastLoadDate = lastLoadDate;
    return new LoadClock(Number(dates!.micros));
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
