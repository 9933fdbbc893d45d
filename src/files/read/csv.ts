import { MAX_EVENT_BYTES } from '../../errors.js';
import type { Chunks } from '../source/bytes.js';
import type { SourceText } from '../source/lines.js';

/** A CSV row, which may span lines. `cells` is undefined where its quotes do not pair up. */
export interface Row extends SourceText {
  readonly cells: string[] | undefined;
}

/**
 * Splits lines into cells as RFC 4180 says. CSV libraries stop at a stray quote, or let it swallow the rows after it.
 * Here it spoils its own line alone.
 */
export async function* splitRows(lines: Chunks<SourceText[]>, separator: string): Chunks<Row[]> {
  let waiting: SourceText[] = [];
  for await (const more of lines) {
    const { rows, rest } = takeRows(waiting.length === 0 ? more : waiting.concat(more), separator, false);
    waiting = rest;
    yield rows;
  }
  yield takeRows(waiting, separator, true).rows;
}

/** Splits one row into cells. Returns 'open' if the text ends within quotes, and undefined for a misplaced quote. */
export function splitCells(text: string, separator: string): string[] | 'open' | undefined {
  if (!text.includes('"')) return splitPlain(text, separator);
  const cells: string[] = [];
  for (let at = 0; ; at++) {
    const start = skipSpaces(text, at, separator);
    if (text[start] === '"') {
      let close = text.indexOf('"', start + 1);
      while (close >= 0 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
      if (close < 0) return 'open';
      cells.push(text.slice(start + 1, close).replaceAll('""', '"'));
      at = skipSpaces(text, close + 1, separator);
      if (at < text.length && text[at] !== separator) return undefined;
    } else {
      const end = text.indexOf(separator, at);
      cells.push(text.slice(at, (at = end < 0 ? text.length : end)));
    }
    if (at === text.length) return cells;
  }
}

/** For a short row this is three times as fast as `split`, which calls out of compiled code. */
function splitPlain(text: string, separator: string): string[] {
  let end = text.indexOf(separator);
  const cells = [end < 0 ? text : text.slice(0, end)];
  while (end >= 0) {
    const start = end + 1;
    end = text.indexOf(separator, start);
    cells.push(text.slice(start, end < 0 ? text.length : end));
  }
  return cells;
}

function takeRows(lines: SourceText[], separator: string, isEnd: boolean): { rows: Row[]; rest: SourceText[] } {
  const rows: Row[] = [];
  for (let at = 0; at < lines.length; at++) {
    const { line, text: first } = lines[at]!;
    let text = first;
    let last = at;
    let cells = splitCells(text, separator);
    while (cells === 'open' && text.length <= MAX_EVENT_BYTES && last + 1 < lines.length) {
      const next = lines[++last]!.text;
      text += `\n${next}`;
      if (next.includes('"')) cells = splitCells(text, separator);
    }
    if (cells === 'open' && text.length <= MAX_EVENT_BYTES && !isEnd) return { rows, rest: lines.slice(at) };
    if (Array.isArray(cells)) at = last;
    rows.push(Array.isArray(cells) ? { line, text, cells } : { line, text: first, cells: undefined });
  }
  return { rows, rest: [] };
}

function skipSpaces(text: string, from: number, separator: string): number {
  let at = from;
  while (text[at] !== separator && (text[at] === ' ' || text[at] === '\t')) at++;
  return at;
}
