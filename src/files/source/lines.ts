import { MAX_EVENT_BYTES, type CardgraphError } from '../../errors.js';
import { peek, unsupported, type Chunks } from './bytes.js';
import { originalBytes } from './text.js';

/** A line, a row or a JSON value. One that is too large for an event is cut just past the limit, to bound memory. */
export interface SourceText {
  /** The number of the line on which it starts, counted from 1. */
  readonly line: number;
  readonly text: string;
}

/** A longer line refuses its file. The rest of it could only be searched for its end, which may never come. */
export const MAX_LINE_CHARS = 2 ** 28;

export function lineTooLong(file: string, line: number): CardgraphError {
  const limit = `${MAX_LINE_CHARS / 2 ** 20} MiB`;
  return unsupported(
    file,
    `the row on line ${line} is longer than ${limit}. A row may have ${MAX_EVENT_BYTES / 1024} KiB.`,
  );
}

export function isTooLarge(text: string): boolean {
  return (
    text.length > MAX_EVENT_BYTES || (3 * text.length > MAX_EVENT_BYTES && originalBytes(text).length > MAX_EVENT_BYTES)
  );
}

export function appendUpToLimit(start: string, more: string): string {
  return start.length > MAX_EVENT_BYTES ? start : (start + more).slice(0, MAX_EVENT_BYTES + 2);
}

/** Splits text at LF, CRLF or CR, and keeps empty lines. It drops byte-order marks and a final Ctrl-Z. */
export async function* splitLines(file: string, chunks: Chunks<string>): Chunks<SourceText[]> {
  let line = 1;
  let start = '';
  let unendedChars = 0;
  let endedInReturn = false;
  for await (const chunk of chunks) {
    if (chunk === '') continue;
    const text: string = endedInReturn && chunk.startsWith('\n') ? chunk.slice(1) : chunk;
    endedInReturn = text.endsWith('\r');
    const texts = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
    texts[0] = appendUpToLimit(start, texts[0]!);
    start = texts.pop()!;
    unendedChars = texts.length > 0 ? start.length : unendedChars + text.length;
    if (unendedChars > MAX_LINE_CHARS) throw lineTooLong(file, line);
    if (texts.length > 0) yield texts.map((whole) => ({ line: line++, text: withoutBom(whole) }));
  }
  const last = start.endsWith('\x1a') ? start.slice(0, -1) : start;
  if (last !== '') yield [{ line, text: withoutBom(last) }];
}

/** Looks ahead at the first `count` items, or fewer once one `suffices`. Also returns the stream from its start. */
export async function peekItems<Item>(
  chunks: Chunks<Item[]>,
  count: number,
  suffices?: (item: Item) => boolean,
): Promise<[Item[], Chunks<Item[]>]> {
  const isEnough = (items: Item[], latest: Item[]): boolean =>
    items.length >= count || (suffices !== undefined && latest.some(suffices));
  const [items, rewound] = await peek(chunks, [], (start, next) => start.concat(next), isEnough);
  return [items.slice(0, count), rewound];
}

export async function* filterItems<Item>(chunks: Chunks<Item[]>, isWanted: (item: Item) => boolean): Chunks<Item[]> {
  for await (const items of chunks) yield items.filter(isWanted);
}

function withoutBom(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.replace(/^\ufeff+/, '') : text;
}
