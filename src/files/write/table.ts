import type { Columns, ColumnType, RowChunks } from './columns.js';

const MAX_PADDED_WIDTH = 60;
/** Rows are measured this many at a time, so a column can widen further down. */
const MEASURED_ROWS = 1000;

/** Formats a table in aligned columns, for people to read. */
export async function* tableText(columns: Columns, chunks: RowChunks): AsyncGenerator<string> {
  const names = Object.keys(columns);
  const widths = names.map(() => 0);
  let waiting = [names];
  const flush = (): string => {
    for (const cells of waiting) {
      cells.forEach((cell, at) => (widths[at] = Math.max(widths[at]!, Math.min(cell.length, MAX_PADDED_WIDTH))));
    }
    const lines = waiting.map((cells) => cells.map((cell, at) => cell.padEnd(widths[at]!)).join('  '));
    waiting = [];
    return lines.map((line) => `${line.trimEnd()}\n`).join('');
  };
  for await (const rows of chunks) {
    for (const row of rows as readonly Record<string, unknown>[])
      waiting.push(names.map((name) => cellOf(row[name], columns[name]!)));
    if (waiting.length >= MEASURED_ROWS) yield flush();
  }
  yield flush();
}

function cellOf(value: unknown, type: ColumnType): string {
  if (value === null || value === undefined) return '';
  if (typeof type === 'string') return typeof value === 'string' ? value : JSON.stringify(value);
  if ('listOf' in type) return (value as unknown[]).map((item) => cellOf(item, type.listOf)).join(', ');
  if ('mapOf' in type) {
    const entries = Object.entries(value).map(([key, item]) => `${key}: ${cellOf(item, type.mapOf)}`);
    return entries.join(', ');
  }
  const { amount, currency, card } = value as Record<string, string | null>;
  return `${amount}${currency === null ? '' : ` ${currency}`} on ${card}`;
}
