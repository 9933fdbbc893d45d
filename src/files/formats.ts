import type { Columns } from './columns.js';
import { csvText } from './csv-out.js';
import { withOutput } from './output.js';
import { tableText } from './table-out.js';

type Rows = AsyncIterable<readonly object[]>;

const WRITERS = {
  jsonl: async function* (_: Columns, chunks: Rows) {
    for await (const rows of chunks) yield rows.map((row) => `${JSON.stringify(row)}\n`).join('');
  },
  csv: csvText,
  table: tableText,
  parquet: async function* (columns: Columns, chunks: Rows) {
    yield* (await import('./parquet.js')).parquetBytes(columns, chunks);
  },
};

export type Format = keyof typeof WRITERS;
export const FORMATS = Object.keys(WRITERS);

/** Takes the next chunk only when the last is written, so memory does not follow the table's size. */
export function writeTable(
  file: string,
  format: Format,
  columns: Columns,
  chunks: Rows | Iterable<readonly object[]>,
  onRows: (count: number) => void,
): Promise<void> {
  async function* counted(): Rows {
    for await (const rows of chunks) {
      yield rows;
      onRows(rows.length);
    }
  }
  return withOutput(file, async (output) => {
    for await (const data of WRITERS[format](columns, counted())) await output.write(data);
  });
}
