import { MAX_EVENT_BYTES } from '../../errors.js';
import { resumed, type Chunks } from './bytes.js';
import { originalBytes } from './text.js';

/** A line, a row or a JSON value. Past an event's limit, only enough of it is kept to show that. */
export interface SourceText {
  /** Where it starts, from 1. */
  readonly line: number;
  readonly text: string;
}

export function isTooLarge(text: string): boolean {
  return 3 * text.length > MAX_EVENT_BYTES && originalBytes(text).length > MAX_EVENT_BYTES;
}

export function withinLimit(start: string, more: string): string {
  return start.length > MAX_EVENT_BYTES ? start : (start + more).slice(0, MAX_EVENT_BYTES + 2);
}

/** Lines with any ending, the empty ones too. Marks that Windows leaves where files start and end are dropped. */
export async function* splitLines(chunks: Chunks<string>): Chunks<SourceText[]> {
  let line = 1;
  let start = '';
  let endedInReturn = false;
  for await (const chunk of chunks) {
    if (chunk === '') continue;
    const text: string = endedInReturn && chunk.startsWith('\n') ? chunk.slice(1) : chunk;
    endedInReturn = text.endsWith('\r');
    const texts = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
    texts[0] = withinLimit(start, texts[0]!);
    start = texts.pop()!;
    if (texts.length > 0) yield texts.map((whole) => ({ line: line++, text: withoutMark(whole) }));
  }
  const last = start.endsWith('\x1a') ? start.slice(0, -1) : start;
  if (last !== '') yield [{ line, text: withoutMark(last) }];
}

/** The first `count` items, or fewer once one `suffices`, and all the chunks again. */
export async function peekItems<Item>(
  chunks: Chunks<Item[]>,
  count: number,
  suffices?: (item: Item) => boolean,
): Promise<[Item[], Chunks<Item[]>]> {
  let items: Item[] = [];
  while (items.length < count) {
    const next = await chunks.next();
    if (next.done) break;
    items = items.concat(next.value);
    if (suffices !== undefined && next.value.some(suffices)) break;
  }
  return [items.slice(0, count), resumed([items], chunks)];
}

function withoutMark(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.replace(/^\ufeff+/, '') : text;
}
