import { BatchSize } from '../pipeline/batch-size.js';
import { runPipeline } from '../pipeline/pipeline.js';
import type { Counts } from '../pipeline/stats.js';
import { Committer, type Running } from './commit/committer.js';
import type { Attempt } from './context.js';
import type { ServedEpoch } from './commit/drafts.js';
import { RetriableError } from './errors.js';
import { decodeItem, InputQueue, type InputBatch } from './input/input-queue.js';
import { warnOfPassed } from './input/rejected-records.js';
import { OffsetOutOfRange, type Position } from './ports.js';
import { positionAt, Positions } from './positions.js';

/** The usual events per epoch under lag. An epoch costs a transaction, and with several workers also its barriers. */
const USUAL_BATCH = { lone: 2000, shared: 10_000 };

/** Runs epochs until the end offsets are committed or a stop is asked for. */
export async function runEpochs(attempt: Attempt, running: Running): Promise<void> {
  const { job, store, scope, stopping } = attempt;
  const { exchange } = running;
  const isLone = exchange.others.length === 0;
  const size = new BatchSize(attempt.settings.batchSize ?? undefined, isLone ? USUAL_BATCH.lone : USUAL_BATCH.shared);
  const source = new LiveSource(attempt, running, size);
  const committer = new Committer(attempt, running);
  await runPipeline({
    program: job.program,
    store,
    source,
    decode: decodeItem,
    epochBytes: attempt.settings.epochBytes,
    epochOptions: () => ({ signal: scope.signal, ...(!isLone && { peers: exchange.peers }) }),
    sink: { commit: (epoch: ServedEpoch) => committer.commit(epoch).then(() => source.committed(epoch.counts)) },
    // With several workers, epochs must not overlap: recovery can finish only the last decided one.
    maxInFlight: isLone ? 2 : 1,
    waitUntil: [scope.signal, stopping],
  }).catch((error: unknown) => {
    // A stop leaves the batch that waited for its decoder to the next start.
    if (!stopping.aborted || error !== stopping.reason) throw error;
  });
}

/** Cuts this worker's input into batches. A batch is empty when only other workers have events. */
class LiveSource implements AsyncIterable<InputBatch<unknown>> {
  private readonly queue: InputQueue<unknown>;
  private readonly stableEnds = new Positions();
  private inFlight = 0;

  constructor(
    private readonly attempt: Attempt,
    private readonly running: Running,
    private readonly size: BatchSize,
  ) {
    const { scope, job, logger, suspects } = attempt;
    const from = ownInputs(attempt, running.committed);
    warnOfPassed(job, from, logger);
    suspects.begin(from);
    this.queue = new InputQueue(job.inputs, from, size);
    if (from.length > 0) scope.spawn(this.read(from));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<InputBatch<unknown>> {
    const { scope, monitor } = this.attempt;
    for (;;) {
      await scope.until(() => this.isOver || this.isEpochDue);
      if (this.isOver) return;
      this.inFlight++;
      monitor.epochBegun();
      const batch = this.attempt.suspects.take(this.queue);
      scope.notify();
      yield batch;
    }
  }

  committed(counts: Counts): void {
    this.size.observe(counts);
    this.attempt.suspects.committed();
    this.inFlight--;
    this.measureLag();
    this.attempt.scope.notify();
  }

  private get isOver(): boolean {
    const { stopping, endOffsets } = this.attempt;
    return stopping.aborted || (endOffsets !== null && this.running.committed.distanceTo(endOffsets) === 0);
  }

  /** Whether to begin an epoch. During a commit only a full batch does: a small one would delay the events after it. */
  private get isEpochDue(): boolean {
    if (this.inFlight > 0) return this.queue.isFull && !this.attempt.suspects.isNarrowing;
    return !this.queue.isEmpty || this.running.exchange.isEpochBegun;
  }

  private async read(from: readonly Position[]): Promise<void> {
    const { scope, kafka } = this.attempt;
    const reader = scope.own(kafka.openReader(from));
    try {
      for (;;) {
        const fetches = await reader.poll(scope.signal);
        for (const fetched of fetches) this.stableEnds.set(positionAt(fetched, fetched.stableEnd));
        this.measureLag();
        this.queue.add(fetches);
        scope.notify();
        await scope.until(() => !this.queue.isFull);
      }
    } catch (cause) {
      // The next recovery says what was lost, and what can be done about it.
      throw cause instanceof OffsetOutOfRange ? new RetriableError('topics_changed', cause.message, { cause }) : cause;
    }
  }

  private measureLag(): void {
    this.attempt.monitor.lag = this.running.committed.distanceTo(this.stableEnds);
  }
}

/** The committed offsets of this worker's input partitions. Input partition i belongs to graph partition i mod P. */
function ownInputs({ job, layout, assignment, self }: Attempt, committed: Positions): Position[] {
  return job.inputs
    .flatMap(({ topic }) =>
      Array.from({ length: layout.topics.get(topic)!.partitions }, (_, partition) => ({ topic, partition })),
    )
    .filter(({ partition }) => assignment.owners[partition % layout.partitions] === self)
    .map((place) => committed.get(place) ?? positionAt(place, 0));
}
