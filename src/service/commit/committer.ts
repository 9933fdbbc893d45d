import type { Sink } from '../../pipeline/ports.js';
import type { Change } from '../../pregel/program.js';
import type { Decision, Progress } from './changelog.js';
import type { Attempt } from '../context.js';
import { draftEpoch, type Draft, type ServedEpoch } from './drafts.js';
import { LEADER, type Exchange } from '../exchange/exchange.js';
import type { InputBatch } from '../input/input-queue.js';
import type { Position } from '../ports.js';
import type { Positions } from '../positions.js';
import type { Recovered } from '../restore/recovery.js';
import { encodeCheckpoints, type Checkpoint } from '../restore/store.js';
import type { Trimmer } from '../exchange/trimmer.js';
import type { Writer } from './writer.js';

/** What a worker needs to run epochs, once all workers have recovered. */
export interface Running extends Recovered {
  readonly writer: Writer;
  readonly exchange: Exchange;
  readonly trimmer: Trimmer;
  /** The input offsets of all workers, as of the last epoch that all have committed. */
  readonly committed: Positions;
}

type Sealed = ReturnType<Draft['seal']>;

interface CommitResult {
  readonly writeSets: readonly Sealed[];
  /** The changelog's end offsets after the commit. */
  readonly ends: readonly Position[];
  /** The offsets before which the exchange may be trimmed. */
  readonly consumed: readonly Position[];
}

/** Commits each epoch to Kafka, then to the store. Once the leader has committed it, any later owner finishes it. */
export class Committer implements Sink<InputBatch<unknown>, Change> {
  private epoch: number;

  constructor(
    private readonly attempt: Attempt,
    private readonly running: Running,
  ) {
    running.exchange.beginEpoch((this.epoch = running.epoch + 1));
  }

  async commit(computed: ServedEpoch): Promise<void> {
    const { self, clock, monitor } = this.attempt;
    const { exchange, trimmer, committed } = this.running;
    const { batch, counts, computeMs, rejections } = computed;
    const startedMs = clock.nowMs();

    const drafts = await draftEpoch(this.attempt, computed, (partition) => this.progressOf(partition));
    const result = await (self === LEADER ? this.lead(drafts) : this.follow(drafts));
    monitor.epochCommitted({ epoch: this.epoch, counts, computeMs, commitMs: clock.nowMs() - startedMs }, rejections);
    monitor.spilledBytes += computed.scratch?.spilledBytes ?? 0;
    await this.persist(computed, result);
    monitor.epochStored();

    const othersPositions = await exchange.barrier('committed', batch.positions);
    committed.setAll([...batch.positions, ...othersPositions.flat()]);
    exchange.beginEpoch(++this.epoch);
    trimmer.add(result.consumed);
  }

  private async lead(drafts: readonly Draft[]): Promise<CommitResult> {
    const { exchange, writer } = this.running;
    const prepared = await exchange.receive('prepared');
    const logged = prepared.flatMap(({ writeSets }) => writeSets);
    const consumed = prepared.length === 0 ? [] : [exchange.position, ...prepared.flatMap((other) => other.consumed)];
    const writeSets = this.seal(
      drafts,
      logged.length === 0 ? null : { attempt: this.attempt.assignment.attempt, writeSets: logged },
    );
    const ends = await writer.commit(writeSets);
    this.attempt.scope.spawn(exchange.tell('decided', null));
    return { writeSets, ends, consumed };
  }

  private async follow(drafts: readonly Draft[]): Promise<CommitResult> {
    const { exchange, writer } = this.running;
    const writeSets = this.seal(drafts, null);
    await exchange.tell('prepared', await exchange.logWriteSets(writeSets), [LEADER]);
    await exchange.receive('decided', [LEADER]);
    return { writeSets, ends: await writer.commit(writeSets), consumed: [] };
  }

  private seal(drafts: readonly Draft[], decision: Decision | null): Sealed[] {
    return drafts.map((draft) => draft.seal(this.progressOf(draft.partition), this.epoch, decision));
  }

  private progressOf(partition: number): Progress {
    return this.running.checkpoints.get(partition)!.progress!;
  }

  /** The time-out is for each batch, of which a large epoch has many. */
  private async persist({ persist }: ServedEpoch, result: CommitResult): Promise<void> {
    const { scope, stallTimeoutMs } = this.attempt;
    let cancel: (() => void) | undefined;
    const renewDeadline = (): void => {
      cancel?.();
      cancel = scope.deadline(stallTimeoutMs, 'a write to the store');
    };
    renewDeadline();
    await persist(encodeCheckpoints(this.advance(result)), renewDeadline).finally(() => cancel?.());
  }

  private advance({ writeSets, ends }: CommitResult): [number, Checkpoint][] {
    const { checkpoints } = this.running;
    return writeSets.map(({ partition, progress }) => {
      const { offset } = ends.find((end) => end.partition === partition)!;
      const checkpoint = { ...checkpoints.get(partition)!, offset, progress, deletions: progress.deletions };
      checkpoints.set(partition, checkpoint);
      return [partition, checkpoint];
    });
  }
}
