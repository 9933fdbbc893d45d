import type { Columns, ColumnType } from './columns.js';

const FORMULA = /^[\s]*[=+\-@＝＋－＠]|^[\t\r]/;
const NEEDS_QUOTES = /[",;\t\r\n]/;

/** A header and rows. Lists are JSON, and null is empty. */
export async function* csvText(
  columns: Columns,
  chunks: AsyncIterable<readonly object[]> | Iterable<readonly object[]>,
): AsyncGenerator<string> {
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

/** Text that a spreadsheet would run gets an apostrophe. A semicolon is quoted too, as some spreadsheets split there. */
function cellOf(value: unknown, type: ColumnType): string {
  if (value === null || value === undefined) return '';
  const plain = typeof value === 'string' ? value : JSON.stringify(value);
  const text = type === 'text' && FORMULA.test(plain) ? `'${plain}` : plain;
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
