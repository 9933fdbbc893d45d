import type { ReadContext } from './context.js';
import type { Fetched, Position } from './ports.js';
import { nameOf, Positions } from './positions.js';

/** The committed records from each position up to its end. The scope fails if the reading, or its caller, stalls. */
export async function* readRange(
  { kafka, scope, patienceMs }: ReadContext,
  from: readonly Position[],
  to: Iterable<Position>,
): AsyncGenerator<Fetched[]> {
  const ends = new Positions(to);
  const unfinished = new Positions(from.filter((start) => start.offset < ends.offsetOf(start)));
  if (unfinished.size === 0) return;
  const reader = scope.own(kafka.openReader([...unfinished]));
  let cancel: (() => void) | undefined;
  try {
    while (unfinished.size > 0) {
      cancel?.();
      const names = Array.from(unfinished, nameOf).join(', ');
      cancel = scope.deadline(patienceMs, `more of ${names}, where another producer may have a transaction open`);
      const polled = await reader.poll(scope.signal);
      scope.signal.throwIfAborted();
      const pieces = polled.filter((piece) => unfinished.get(piece)).map((piece) => cutAt(piece, ends.offsetOf(piece)));
      for (const piece of pieces) if (piece.nextOffset === ends.offsetOf(piece)) unfinished.delete(piece);
      yield pieces;
    }
  } finally {
    cancel?.();
    await scope.release(reader);
  }
}

function cutAt(fetched: Fetched, end: number): Fetched {
  if (fetched.nextOffset <= end) return fetched;
  return { ...fetched, records: fetched.records.filter(({ offset }) => offset < end), nextOffset: end };
}
