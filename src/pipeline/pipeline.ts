import { catchError, concatMap, EMPTY, lastValueFrom, merge, range, reduce, Subject, takeWhile, tap } from 'rxjs';
import type { MonoTypeOperatorFunction } from 'rxjs';
import { EpochsInFlight } from './in-flight.js';
import { decodeBatch, type EpochJob } from './steps.js';
import type { Batch, ItemOf, Sink, Source } from './ports.js';
import { addCounts, NO_COUNTS, type Stats } from './stats.js';

export interface Pipeline<Of extends Batch<unknown>, State, Input, Output> extends EpochJob<Of, State, Input, Output> {
  readonly source: Source<Of>;
  readonly sink: Sink<Of, Output>;
  /** How many epochs may be between the source and their commit. With the default, 2, one commits while one computes. */
  readonly maxInFlight?: number;
  /** Each ends a wait for a decoder that is not ready. The run then fails with that signal's reason. */
  readonly waitUntil?: readonly AbortSignal[];
}

/**
 * Runs until the source ends and all that it gave is committed. If reading or computing fails, the epochs before the
 * failure are still committed. Either way nothing is under way, or left staged, when the promise settles.
 */
export async function runPipeline<Of extends Batch<ItemOf<Of>>, State, Input, Output>(
  pipeline: Pipeline<Of, State, Input, Output>,
): Promise<Stats> {
  const { source, sink, maxInFlight = 2 } = pipeline;
  const batches = (async function* () {
    yield* source;
  })();
  const commits = new Subject<void>();
  const abandon = new AbortController();
  const endOfWaiting = AbortSignal.any([abandon.signal, ...(pipeline.waitUntil ?? [])]);
  const failures: unknown[] = [];
  const clock = new Stopwatch();
  const epochs = new EpochsInFlight(pipeline, abandon.signal);

  // Each commit lets one more batch in.
  const demand = merge(commits, range(0, maxInFlight));
  const committed = demand.pipe(
    concatMap(() => batches.next()),
    takeWhile((next): next is IteratorYieldResult<Of> => next.done !== true),
    tap(() => clock.start()),
    concatMap(({ value }) => decodeBatch(pipeline, value, endOfWaiting)),
    drainOnError(failures),
    concatMap((decoded) => epochs.compute(decoded)),
    drainOnError(failures),
    concatMap((epoch) => sink.commit(epoch).then(() => epochs.committed(epoch))),
    tap(() => {
      clock.lap();
      commits.next();
    }),
  );

  try {
    const counts = await lastValueFrom(committed.pipe(reduce(addCounts, NO_COUNTS)));
    if (failures.length > 0) throw failures[0];
    return { ...counts, processMs: clock.elapsedMs };
  } finally {
    abandon.abort();
    await epochs.discard();
    // Not awaited: a source that is waiting for input would answer only after that.
    batches.return().catch(() => undefined);
  }
}

/** Ends the stream and keeps the error for later. RxJS would pass it on at once, and drop the epochs queued downstream. */
function drainOnError<Item>(failures: unknown[]): MonoTypeOperatorFunction<Item> {
  return catchError((error: unknown) => {
    failures.push(error);
    return EMPTY;
  });
}

class Stopwatch {
  elapsedMs = 0;
  private startedMs: number | undefined;

  start(): void {
    this.startedMs ??= performance.now();
  }

  lap(): void {
    this.elapsedMs = Math.round((performance.now() - this.startedMs!) * 100) / 100;
  }
}
