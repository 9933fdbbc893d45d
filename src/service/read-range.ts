import { systemClock } from './clock.js';
import type { ReadContext } from './context.js';
import type { Fetched, KafkaPorts, Position, ReaderOptions } from './ports.js';
import { nameOf, Positions } from './positions.js';
import { Scope } from './scope.js';

const COMMAND_STALL_TIMEOUT_MS = 60_000;

/** Gives a read context to a command that reads once, outside any attempt. */
export async function withReadContext<Result>(
  kafka: KafkaPorts,
  work: (context: ReadContext) => Promise<Result>,
): Promise<Result> {
  const scope = new Scope(systemClock);
  try {
    return await work({ kafka, scope, stallTimeoutMs: COMMAND_STALL_TIMEOUT_MS });
  } finally {
    await scope.close();
  }
}

/** The committed records from each position up to its end. The scope fails if the reading stalls. */
export async function* readRange(
  { kafka, scope, stallTimeoutMs }: ReadContext,
  from: readonly Position[],
  to: Iterable<Position>,
  options?: ReaderOptions,
): AsyncGenerator<Fetched[]> {
  const ends = new Positions(to);
  const unfinished = new Positions(from.filter((start) => start.offset < ends.offsetOf(start)));
  if (unfinished.size === 0) return;
  const reader = scope.own(kafka.openReader([...unfinished], options));
  try {
    while (unfinished.size > 0) {
      const names = Array.from(unfinished, nameOf).join(', ');
      const cancel = scope.deadline(
        stallTimeoutMs,
        `more of ${names}, where another producer may have a transaction open`,
      );
      const polled = await reader.poll(scope.signal).finally(cancel);
      scope.signal.throwIfAborted();
      const fetches = polled
        .filter((fetched) => unfinished.get(fetched))
        .map((fetched) => cutAt(fetched, ends.offsetOf(fetched)));
      for (const fetched of fetches) if (fetched.nextOffset === ends.offsetOf(fetched)) unfinished.delete(fetched);
      yield fetches;
    }
  } finally {
    await scope.release(reader);
  }
}

function cutAt(fetched: Fetched, end: number): Fetched {
  if (fetched.nextOffset <= end) return fetched;
  return { ...fetched, records: fetched.records.filter(({ offset }) => offset < end), nextOffset: end };
}
