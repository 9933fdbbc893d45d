import type { Fetched, Position } from '../../service/ports.js';
import { positionAt, Positions } from '../../service/positions.js';
import { checkVault, ensureVault, ownsVault, type VaultSettings, type VaultTopics } from '../database/ensure-vault.js';
import { isBare, withoutIndexes } from '../database/indexes.js';
import { completeOffsets, moveOffsets, readOffsets, type StoredOffset } from '../database/offsets.js';
import type { Postgres } from '../database/postgres.js';
import type { HashKeys } from '../model/hash-keys.js';
import { parseRecords } from '../staging/parse-records.js';
import { StagedBatch } from '../staging/staged-batch.js';
import { endTurn, takeTurn } from './feed-lock.js';
import { FirstLoad } from './first-load.js';
import { loadBatch, type LoadResult } from './load-batch.js';
import type { LoadClock } from './load-clock.js';
import { VaultCache } from './vault-cache.js';

/** What was fetched, and the same made ready to load. */
export interface Batch {
  readonly fetches: readonly Fetched[];
  readonly staged: StagedBatch;
}

export interface Loaded extends LoadResult {
  /** The position after the batch, in each partition that it has a part of. */
  readonly ends: Positions;
}

/**
 * The vault in PostgreSQL. Feeds take turns on one row's lock, and each loads only what lies past the offsets that it
 * finds once it has the lock. So neither a second feed nor a commit of unknown outcome can repeat a row.
 */
export class Vault {
  private readonly cache = new VaultCache();
  /** The vault's last load date as this feed left it. If it differs later, another feed has written. */
  private lastLoadDate: string | undefined;
  /** The offsets that this feed set out from. They name the cluster and the topics that it reads. */
  private firstOffsets: readonly StoredOffset[] = [];

  private constructor(
    private readonly postgres: Postgres,
    private readonly topics: VaultTopics,
    private readonly keys: HashKeys,
  ) {}

  static async open(postgres: Postgres, settings: VaultSettings): Promise<Vault> {
    return new Vault(postgres, settings.topics, await ensureVault(postgres, settings));
  }

  /** Reads the vault's offset in each partition, after storing `starts` for partitions that are new to it. */
  storedOffsets(starts: readonly StoredOffset[]): Promise<readonly StoredOffset[]> {
    return this.postgres.transaction(async () => {
      await this.lock();
      // Another process may have attached the vault to other topics since it was opened.
      await checkVault(this.postgres, { topics: this.topics });
      await completeOffsets(this.postgres, starts);
      return (this.firstOffsets = await readOffsets(this.postgres));
    });
  }

  stage(fetches: readonly Fetched[]): Batch {
    return { fetches, staged: new StagedBatch(this.topics, this.keys, parseRecords(this.topics, fetches)) };
  }

  /**
   * Commits the rows of a batch, which was read from the positions `from`, together with its offsets. Resolves with
   * null if the vault is behind `from`, as after a restore from a backup, or has other topics now: the reader must start
   * again. After a rejection, open the vault anew. `onSent` is called when only the server has work left.
   */
  load(from: readonly Position[], { fetches, staged }: Batch, onSent?: () => void): Promise<Loaded | null> {
    return this.postgres.transaction(async () => {
      const clock = await this.lock();
      const stored = await this.offsetsNotBehind(from);
      if (stored === null) return null;

      const isFresh = fetches.every((fetched) => (fetched.records[0]?.offset ?? Infinity) >= stored.offsetOf(fetched));
      const unloaded = (fetched: Fetched): Fetched => {
        const start = stored.offsetOf(fetched);
        return { ...fetched, records: fetched.records.filter(({ offset }) => offset >= start) };
      };
      const rest = isFresh ? staged : this.stage(fetches.map(unloaded)).staged;
      const loaded = await loadBatch(this.postgres, this.cache, clock, rest);
      onSent?.();
      await this.advance(endsOf(fetches.filter((fetched) => fetched.nextOffset > stored.offsetOf(fetched))), clock);
      return { ...loaded, ends: endsOf(fetches) };
    });
  }

  /** Whether `loadFirst` may be tried: the vault is empty, and this role may drop its indexes. */
  canLoadFirst(): Promise<boolean> {
    return this.postgres.transaction(async () => (await ownsVault(this.postgres)) && isBare(this.postgres));
  }

  /**
   * Loads many batches into an empty vault in one transaction, and builds the indexes at the end. It may stop before
   * the last batch. Resolves with null if another feed has begun.
   */
  loadFirst(from: readonly Position[], batches: AsyncIterable<readonly Fetched[]>): Promise<Loaded | null> {
    const { postgres, topics, keys } = this;
    return postgres.transaction(async () => {
      const clock = await this.lock();
      const stored = await this.offsetsNotBehind(from);
      if (stored === null || new Positions(from).distanceTo(stored) > 0 || !(await isBare(postgres))) return null;

      const first = new FirstLoad(postgres, topics, keys, clock);
      const ends = new Positions();
      await withoutIndexes(postgres, async () => {
        for await (const fetches of batches) {
          await first.add(parseRecords(topics, fetches));
          ends.setAll(endsOf(fetches));
          if (first.isFull) break;
        }
      });
      const later = clock.next();
      const rest = await loadBatch(postgres, this.cache, later, new StagedBatch(topics, keys, first.deferred));
      await this.advance(ends, later);
      return { ...rest, records: first.records + rest.records, ends };
    });
  }

  private async lock(): Promise<LoadClock> {
    const { clock, lastLoadDate } = await takeTurn(this.postgres);
    this.cache.refresh(lastLoadDate !== this.lastLoadDate);
    this.lastLoadDate = lastLoadDate;
    return clock;
  }

  private async offsetsNotBehind(from: readonly Position[]): Promise<Positions | null> {
    const stored = new Positions(await readOffsets(this.postgres));
    const isSameSource = ({ clusterId, topicId, ...place }: StoredOffset): boolean =>
      stored.get(place)?.clusterId === clusterId && (topicId === null || stored.get(place)!.topicId === topicId);
    return this.firstOffsets.every(isSameSource) && stored.distanceTo(from) === 0 ? stored : null;
  }

  private async advance(positions: Positions, clock: LoadClock): Promise<void> {
    if (positions.size === 0) return;
    await moveOffsets(this.postgres, [...positions]);
    await endTurn(this.postgres, clock);
    this.lastLoadDate = clock.last;
  }
}

function endsOf(fetches: readonly Fetched[]): Positions {
  return new Positions(fetches.map((fetched) => positionAt(fetched, fetched.nextOffset)));
}
