// Tables whose columns are aligned with spaces.
import type { Dialect } from './dialect.js';

/** The characters of a line from `start`, counted from 0, up to `end`. */
export interface Span {
  start: number;
  end: number;
}

const TAB_STOP = 8;
/** Two cells in the place of one, as in `201 202`. The groups of a card's digits are one cell. */
const RUN_TOGETHER = /^(?!(\d{4,6} ){2,}\d{1,6}$)\d+ +(\d|null\b)/i;
const FAULT = 'The row does not keep to the columns of its table.';

/** Each word belongs to the column that it stands in. One that reaches into two spoils its row, and is never cut. */
export function aligned(columns: readonly Span[]): Dialect {
  const spans = columns.with(-1, { start: columns.at(-1)!.start, end: Infinity });
  function split(line: string): string[] | undefined {
    const text = withoutTabs(line);
    const cells: string[] = [];
    let start = 0;
    for (const word of wordsOf(text)) {
      while (cells.length === 0 || spans[cells.length - 1]!.end <= word.start) cells.push('');
      const at = cells.length - 1;
      if (word.end <= spans[at]!.start || word.end > (spans[at + 1]?.start ?? Infinity)) return undefined;
      if (cells[at] === '') start = word.start;
      cells[at] = text.slice(start, word.end);
    }
    return RUN_TOGETHER.test(cells[0] ?? '') ? undefined : cells;
  }
  return { name: 'fixed-width', isAligned: true, fault: FAULT, split };
}

/** Cuts lines at the places that the user gave, whatever stands there. */
export function cutAt(spans: readonly Span[]): Dialect {
  return { name: 'fixed-width', fault: FAULT, split: (text) => spans.map(({ start, end }) => text.slice(start, end)) };
}

/** The runs of characters other than spaces. In a ruler, those are the columns. */
export function wordsOf(text: string): Span[] {
  return Array.from(text.matchAll(/[^ ]+/g), ({ index, 0: word }) => ({ start: index, end: index + word.length }));
}

/** The runs of places that any of the lines fills. What lies between them is blank in all. */
export function filledSpans(lines: readonly string[]): Span[] {
  const spans: Span[] = [];
  for (const word of lines.flatMap((line) => wordsOf(withoutTabs(line))).sort((a, b) => a.start - b.start)) {
    const last = spans.at(-1);
    if (last !== undefined && word.start <= last.end) last.end = Math.max(last.end, word.end);
    else spans.push(word);
  }
  return spans;
}

/** The columns of a table that has no ruler. Undefined if some of its values stand under no name. */
export function columnsUnder(header: string, rows: readonly string[]): Span[] | undefined {
  const holds = (line: string, { start, end }: Span): boolean => /\S/.test(withoutTabs(line).slice(start, end));
  const isVacant = (span: Span | undefined): boolean => span !== undefined && !rows.some((row) => holds(row, span));
  const spans = filledSpans([header, ...rows]);
  const columns: Span[] = [];
  for (const [at, span] of spans.entries()) {
    const [left, right] = [columns.at(-1), spans[at + 1]];
    if (holds(header, span) || (at === 0 && !isVacant(right) && isIndex(rows, span))) columns.push(span);
    else if (left !== undefined && (span.start === left.end + 1 || isVacant(left))) left.end = span.end;
    else if (right !== undefined && (right.start === span.end + 1 || isVacant(right))) right.start = span.start;
    else return undefined;
  }
  return columns;
}

/** Whether a column numbers its rows, as R and pandas print them. */
function isIndex(rows: readonly string[], { start, end }: Span): boolean {
  const cells = rows.map((row) => row.slice(start, end).trim());
  return cells.every((cell) => /^\d+[.:]?$/.test(cell)) && new Set(cells).size === cells.length;
}

/** SQL*Plus pads with tabs, unless it is told not to. */
function withoutTabs(line: string): string {
  if (!line.includes('\t')) return line;
  let text = '';
  for (const piece of line.split('\t'))
    text += piece + ' '.repeat(TAB_STOP - ((text.length + piece.length) % TAB_STOP));
  return text.trimEnd();
}
