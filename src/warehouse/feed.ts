import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../logger.js';
import { KafkaError, OffsetOutOfRange, type KafkaPorts, type Position } from '../service/ports.js';
import { Positions } from '../service/positions.js';
import { PostgresError } from './connection/errors.js';
import type { VaultSettings } from './database/ensure-vault.js';
import { Postgres, type PostgresTarget } from './database/postgres.js';
import { FeedStatus, type FeedTotals } from './feed-status.js';
import { BatchLimit } from './load/batch-limit.js';
import { Vault, type Batch, type Loaded } from './load/vault.js';
import { warnOfCollision } from './model/collisions.js';
import { Backlog, countRecords } from './staging/backlog.js';
import { offsetsLost, SourceTopics } from './staging/source-topics.js';

export const DEFAULT_MAX_OUTAGE_MS = 15 * 60_000;
/** How long to retry at the start. A server that has never answered is more likely misnamed than down. */
const MAX_FIRST_WAIT_MS = 15_000;
const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 2000;
const PROGRESS_MS = 30_000;
/** The size of a batch. Hash keys scatter over an index, so in a large transaction more rows share a page. */
const BATCH_BYTES = 12 * 2 ** 20;
/** A backlog of this many offsets, before an empty vault, is loaded with the indexes dropped. */
const MIN_FIRST_LOAD_OFFSETS = 10_000;
/** With no index to share, a batch is best small enough to die young in the heap. */
const FIRST_LOAD_BATCH_BYTES = 2 ** 20;
const FIRST_LOAD_BATCH_RECORDS = 1000;

export interface FeedOptions extends VaultSettings {
  readonly kafka: KafkaPorts;
  readonly postgres: PostgresTarget;
  readonly logger: Logger;
  /** Stops the feed. A transaction under way is rolled back, and its records are read again by the next feed. */
  readonly signal: AbortSignal;
  /** Stop once the vault has all that the topics held at the start. */
  readonly untilIdle?: boolean | undefined;
  readonly maxOutageMs?: number | undefined;
  /** The feed keeps it current. */
  readonly status?: FeedStatus;
}

/** Keeps the vault current with the two output topics. */
export function feedVault(options: FeedOptions): Promise<FeedTotals> {
  return new Feed(options).run();
}

/** What the feed holds from one connection to the next failure. */
interface Attempt {
  readonly postgres: Postgres;
  readonly vault: Vault;
  readonly sources: SourceTopics;
}

/** The loop that loads the vault. After a transient fault it reconnects, and resumes from the stored offsets. */
class Feed {
  private readonly status: FeedStatus;
  private readonly limit = new BatchLimit();
  private ends: Position[] | undefined;
  private outage: { sinceMs: number; retryMs: number } | undefined;
  private lastProgressMs = performance.now();
  /** The size of the batch that is being loaded. */
  private batchRecords = 0;
  private mayLoadFirst = true;

  constructor(private readonly options: FeedOptions) {
    this.status = options.status ?? new FeedStatus();
  }

  async run(): Promise<FeedTotals> {
    const { signal } = this.options;
    for (let isDone = false; !isDone && !signal.aborted;) {
      const postgres = new Postgres(this.options.postgres);
      const interrupt = (): void => void postgres.close();
      signal.addEventListener('abort', interrupt);
      try {
        isDone = await this.connectAndFollow(postgres);
      } catch (error) {
        await postgres.close();
        if (error instanceof OffsetOutOfRange) throw offsetsLost(error);
        if (!signal.aborted) await this.backOff(error);
      } finally {
        this.batchRecords = 0;
        signal.removeEventListener('abort', interrupt);
        await postgres.close();
      }
    }
    return this.status.totals;
  }

  /** Connects and loads. Resolves with true when done, and with false if the topics and offsets must be read again. */
  private async connectAndFollow(postgres: Postgres): Promise<boolean> {
    const { kafka, topics, logger } = this.options;
    await postgres.connect();
    // Topics first, so that a mistyped prefix does not become a new vault's source.
    const sources = await SourceTopics.read(kafka.admin, [topics.cards, topics.accounts]);
    this.ends ??= sources.ends;
    const vault = await Vault.open(postgres, this.options);
    const offsets = await vault.storedOffsets(sources.starts);
    sources.check(offsets);
    this.status.positions = new Positions(offsets);
    logger.info({ schema: postgres.target.schema, ...topics }, 'Feeding the vault');
    if (this.status.state === 'starting') this.status.state = 'running';

    const attempt = { postgres, vault, sources };
    const isLarge = this.mayLoadFirst && this.status.positions.distanceTo(sources.ends) >= MIN_FIRST_LOAD_OFFSETS;
    if (isLarge && (await vault.canLoadFirst())) {
      if (!(await this.withBacklog(FIRST_LOAD_BATCH_BYTES, (backlog) => this.loadFirst(attempt, backlog))))
        return false;
    }
    return this.withBacklog(BATCH_BYTES, (backlog) => this.follow(attempt, backlog));
  }

  private async withBacklog(prefetchBytes: number, work: (backlog: Backlog) => Promise<boolean>): Promise<boolean> {
    const from = [...this.status.positions];
    const reader = this.options.kafka.openReader(from, { prefetchBytes });
    try {
      return await work(new Backlog(reader, from, this.options.signal));
    } finally {
      await reader.close();
    }
  }

  private async follow({ postgres, vault, sources }: Attempt, backlog: Backlog): Promise<boolean> {
    const { signal, untilIdle } = this.options;
    const { positions } = this.status;
    // Only a fetch shows that an offset is still in its log.
    const unconfirmed = new Positions(positions);
    let next: Promise<Batch> | undefined;
    const readAhead = (): void => {
      next = backlog.take(this.limit.records).then((fetches) => vault.stage(fetches));
      next.catch(() => undefined);
    };
    while (!(untilIdle && unconfirmed.size === 0 && positions.distanceTo(this.ends!) === 0)) {
      if (next === undefined) readAhead();
      const batch = await next!;
      next = undefined;
      if (signal.aborted) return true;
      if (await sources.haveChanged()) return false;
      this.batchRecords = countRecords(batch.fetches);
      const loaded = await vault.load([...positions], batch, readAhead);
      if (loaded === null) return false;
      for (const end of loaded.ends) unconfirmed.delete(end);
      // A batch of no records proves nothing while others wait, for they may fail again.
      if (countRecords(batch.fetches) > 0 || (loaded.ends.size > 0 && backlog.offsetsLeft === 0)) this.recover();
      this.report(loaded, postgres.insertedRows);
    }
    return true;
  }

  /** Fills an empty vault, in one try. Resolves with false if the feed must start again, and go batch by batch. */
  private async loadFirst({ postgres, vault, sources }: Attempt, backlog: Backlog): Promise<boolean> {
    const { logger, signal } = this.options;
    this.mayLoadFirst = false;
    logger.info('Filling the empty vault in one transaction, with its indexes built last');
    try {
      const batches = backlog.takeUpTo(sources.ends, FIRST_LOAD_BATCH_RECORDS);
      const loaded = await vault.loadFirst([...this.status.positions], batches);
      if (loaded !== null) this.report(loaded, postgres.insertedRows);
      return loaded !== null;
    } catch (error) {
      if (!(error instanceof PostgresError) || signal.aborted) throw error;
      logger.warn({ code: error.code }, `The vault will be filled batch by batch. ${error.message}`);
      return false;
    }
  }

  private recover(): void {
    this.outage = undefined;
    this.status.state = 'running';
  }

  private report({ records, collisions, rejected, ends }: Loaded, rows: number): void {
    const { logger } = this.options;
    const { totals } = this.status;
    for (const collision of collisions) warnOfCollision(logger, collision);
    for (const { topic, partition, record_offset: offset, reason } of rejected) {
      logger.warn({ topic, partition, offset }, `A record was set aside in vault_rejected_record: ${reason}.`);
    }
    this.status.positions.setAll(ends);
    this.limit.loaded(this.batchRecords);
    this.batchRecords = 0;
    totals.records += records;
    totals.collisions += collisions.length;
    totals.rejected += rejected.length;
    totals.rows += rows;
    if (records === 0) return;
    this.status.lastCommitMs = Date.now();
    if (performance.now() - this.lastProgressMs < PROGRESS_MS) return;
    this.lastProgressMs = performance.now();
    logger.info(totals, 'Loaded so far');
  }

  /** Waits before a retry. Rethrows an error that is fatal, or whose outage has lasted too long. */
  private async backOff(error: unknown): Promise<void> {
    const { logger, signal, maxOutageMs = DEFAULT_MAX_OUTAGE_MS } = this.options;
    if (!(error instanceof KafkaError || error instanceof PostgresError) || error.isFatal) throw error;
    const { code, message } = error;
    this.status.countRetry(code);
    if (code === 'postgres_timeout' && this.limit.timedOut(this.batchRecords)) {
      logger.warn({ code, batchRecords: this.limit.records }, `Going on with smaller batches. ${message}`);
      return;
    }
    this.status.state = 'waiting';
    const outage = (this.outage ??= { sinceMs: performance.now(), retryMs: FIRST_RETRY_MS });
    const limitMs = this.ends === undefined ? Math.min(maxOutageMs, MAX_FIRST_WAIT_MS) : maxOutageMs;
    if (performance.now() - outage.sinceMs >= limitMs) throw error;
    logger.warn({ code, retryMs: outage.retryMs }, message);
    await sleep(outage.retryMs, undefined, { signal }).catch(() => undefined);
    outage.retryMs = Math.min(outage.retryMs * 2, MAX_RETRY_MS);
  }
}
