import type { Columns, ColumnType, RowChunks } from './columns.js';

const FORMULA = /^[\s]*[=+\-@＝＋－＠]|^[\t\r]/;
const NEEDS_QUOTES = /[",;\t\r\n]/;

/** Formats a table as CSV with a header. A list or map is written as JSON, and null as an empty cell. */
export async function* csvText(columns: Columns, chunks: RowChunks): AsyncGenerator<string> {
  const entries = Object.entries(columns);
  yield `${Object.keys(columns).join(',')}\n`;
  for await (const rows of chunks) {
    let text = '';
    for (const row of rows as readonly Record<string, unknown>[]) {
      text += `${entries.map(([name, type]) => cellOf(row[name], type)).join(',')}\n`;
    }
    yield text;
  }
}

/** Formats a cell. An apostrophe disarms a formula, and a semicolon is quoted as some spreadsheets split there. */
function cellOf(value: unknown, type: ColumnType): string {
  if (value === null || value === undefined) return '';
  const plain = typeof value === 'string' ? value : JSON.stringify(value);
  const text = type === 'text' && FORMULA.test(plain) ? `'${plain}` : plain;
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
