import type { Columns, RowChunks } from './columns.js';
import { csvText } from './csv.js';
import { withOutput } from './output.js';
import { tableText } from './table.js';

const WRITERS = {
  jsonl: async function* (_: Columns, chunks: RowChunks) {
    for await (const rows of chunks) yield rows.map((row) => `${JSON.stringify(row)}\n`).join('');
  },
  csv: csvText,
  table: tableText,
  parquet: async function* (columns: Columns, chunks: RowChunks) {
    yield* (await import('./parquet/file.js')).parquetBytes(columns, chunks);
  },
};

export type Format = keyof typeof WRITERS;
export const FORMATS = Object.keys(WRITERS);

/** Writes a table to a file. It takes a chunk only once the last is written, so memory use stays flat. */
export function writeTable(
  file: string,
  format: Format,
  columns: Columns,
  chunks: RowChunks,
  onRows: (count: number) => void,
): Promise<void> {
  async function* counted(): RowChunks {
    for await (const rows of chunks) {
      yield rows;
      onRows(rows.length);
    }
  }
  return withOutput(file, async (output) => {
    for await (const data of WRITERS[format](columns, counted())) await output.write(data);
  });
}
