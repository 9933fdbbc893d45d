import type { CardEvent } from '../../cards/event.js';
import type { TokenKey } from '../../decode/tokens/token-key.js';
import { TokenThread } from '../../decode/tokens/token-thread.js';
import { tokeniser, withTokens, type Tokenise } from '../../decode/tokens/tokenise.js';
import { Rejection } from '../../errors.js';
import type { Chunks } from '../source/bytes.js';

interface Row {
  event: CardEvent | Rejection;
}

/** An input with fewer rows is over before a thread has started. */
const ROWS_BEFORE_THREAD = 20_000;
/** More would let rows outlive the young generation of the heap. */
const CHUNKS_AHEAD = 4;
/** While the thread has this many chunks still to do, the reading thread does the next itself. */
const MAX_BACKLOG = 3;

/** Puts the rows' events through the tokenising step, in place. */
export async function* tokenisedRows<Of extends Row>(
  chunks: Chunks<Of[]>,
  key: TokenKey | null,
  warn: (message: string) => void,
): Chunks<Of[]> {
  const tokenise = tokeniser(key, warn);
  if (key === null) {
    for await (const rows of chunks) yield replaceEvents(rows, tokenise);
    return;
  }
  // A token costs as much as reading its row, so another core makes them while this one reads on.
  let thread: TokenThread | undefined;
  let count = 0;
  let isOver = false;
  try {
    yield* mapAhead(chunks, (rows) => {
      if (isOver || (count += rows.length) < ROWS_BEFORE_THREAD) return replaceEvents(rows, tokenise);
      thread ??= new TokenThread(key);
      return thread.backlog < MAX_BACKLOG ? tokeniseOn(thread, rows) : replaceEvents(rows, tokenise);
    });
  } finally {
    isOver = true;
    await thread?.close();
  }
}

function replaceEvents<Of extends Row>(rows: Of[], replace: Tokenise): Of[] {
  for (const row of rows) if (!(row.event instanceof Rejection)) row.event = replace(row.event);
  return rows;
}

async function tokeniseOn<Of extends Row>(thread: TokenThread, rows: Of[]): Promise<Of[]> {
  const cards: string[] = [];
  for (const { event } of rows) {
    if (event instanceof Rejection) continue;
    cards.push(event.card);
    if (event.transfer?.to) cards.push(event.transfer.to);
  }
  const tokens = await thread.tokensOf(cards);
  let next = 0;
  const inOrder = { tokenOf: () => tokens[next++]! };
  return replaceEvents(rows, (event) => withTokens(event, inOrder));
}

/** Maps chunks in order, with several under way. It gives each as soon as it is done, so a slow pipe is not held back. */
async function* mapAhead<Item>(chunks: Chunks<Item>, map: (chunk: Item) => Item | Promise<Item>): Chunks<Item> {
  const begin = (): Promise<Item | undefined> => {
    const mapped = chunks.next().then((next) => (next.done ? undefined : map(next.value)));
    // A failure is thrown when its turn comes.
    mapped.catch(() => undefined);
    return mapped;
  };
  const ahead = Array.from({ length: CHUNKS_AHEAD }, begin);
  try {
    for (let chunk = await ahead.shift(); chunk !== undefined; chunk = await ahead.shift()) {
      ahead.push(begin());
      yield chunk;
    }
  } finally {
    // Not awaited: a pipe that is waiting for input would answer only after that.
    chunks.return().catch(() => undefined);
  }
}
