import { Argument, Option, type Command } from 'commander';
import { UsageError } from '../errors.js';
import type { Columns } from '../files/columns.js';
import { csvText } from '../files/csv-out.js';
import { EXPORTS, type Export } from '../files/exports.js';
import { withOutput } from '../files/output.js';
import { tableText } from '../files/table-out.js';
import { addExamples } from './options.js';
import { Progress } from './progress.js';
import { withCardStore } from './read-store.js';
import { storeOption } from './store-options.js';

type Rows = AsyncIterable<readonly object[]>;

const WRITERS = {
  jsonl: async function* (_: Columns, chunks: Rows) {
    for await (const rows of chunks) yield rows.map((row) => `${JSON.stringify(row)}\n`).join('');
  },
  csv: csvText,
  table: tableText,
  parquet: async function* (columns: Columns, chunks: Rows) {
    yield* (await import('../files/parquet.js')).parquetBytes(columns, chunks);
  },
};

type Format = keyof typeof WRITERS;

interface Flags {
  readonly store: string;
  readonly format?: Format;
  readonly out?: string;
}

export function define(command: Command): void {
  const format = new Option('--format <format>', "default: --out's extension, else table on a terminal, else jsonl");
  command
    .description("Streams a store's current results, in no set order.")
    .addArgument(new Argument('<what>', 'the results to write').choices(Object.keys(EXPORTS)))
    .addOption(storeOption())
    .addOption(format.choices(Object.keys(WRITERS)))
    .option('--out <file>', 'where to write (default: standard output)')
    .action((what: keyof typeof EXPORTS, flags: Flags) => exportRows(EXPORTS[what], flags));
  addExamples(command, 'cardgraph export accounts', 'cardgraph export cards --format parquet --out cards.parquet');
}

async function exportRows(table: Export, { store: directory, format, out = '-' }: Flags): Promise<void> {
  const isOnTerminal = out === '-' && process.stdout.isTTY;
  const chosen = format ?? formatOf(out) ?? (isOnTerminal ? 'table' : 'jsonl');
  if (chosen === 'parquet' && isOnTerminal) throw new UsageError('Parquet is binary. Name a file with --out.');
  const progress = new Progress('rows');
  async function* counted(chunks: Rows): Rows {
    for await (const rows of chunks) {
      yield rows;
      if (!isOnTerminal) progress.add(rows.length);
    }
  }
  await withCardStore(directory, (store) =>
    withOutput(out, async (output) => {
      for await (const data of WRITERS[chosen](table.columns, counted(table.rows(store.committed))))
        await output.write(data);
    }),
  ).finally(() => progress.clear());
}

function formatOf(file: string): Format | undefined {
  return /\.(csv|parquet)$/i.exec(file)?.[1]?.toLowerCase() as Format | undefined;
}
