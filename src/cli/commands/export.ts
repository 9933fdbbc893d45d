import { Argument, Option, type Command } from 'commander';
import { counted } from '../../counted.js';
import { UsageError } from '../../errors.js';
import { EXPORTS, type Export } from '../../files/write/exports.js';
import { FORMATS, writeTable, type Format } from '../../files/write/formats.js';
import type { Logger } from '../../logger.js';
import { whileRead } from '../exit.js';
import { exportVault } from '../output/vault-tables.js';
import { addExamples, loggerOf } from '../options/common.js';
import { ProgressLine } from '../output/progress.js';
import { tell } from '../output/terminal.js';
import { withCardStore } from '../read-store.js';
import { storeOption } from '../options/store.js';
import { addHashOptions, type HashFlags } from '../options/vault.js';
import { tokenKeyOption, type TokenKeyFlags } from '../options/token-key.js';

interface Flags extends HashFlags, TokenKeyFlags {
  readonly store: string;
  readonly format?: Format;
  readonly out?: string;
}

export function define(command: Command): void {
  const format = new Option('--format <format>', "default: --out's extension, else table on a terminal, else jsonl");
  command
    .description("Streams a store's current results, in no set order.")
    .addArgument(new Argument('<what>', 'the results to write').choices([...Object.keys(EXPORTS), 'vault']))
    .addOption(storeOption())
    .addOption(tokenKeyOption('refuse a store that does not have this key'))
    .addOption(format.choices(FORMATS))
    .option('--out <path>', 'the file to write (default: standard output); for vault, a folder of csv or parquet files')
    .action((what: keyof typeof EXPORTS | 'vault', flags: Flags) =>
      what === 'vault'
        ? exportVault(flags, loggerOf(command))
        : whileRead(exportRows(EXPORTS[what], flags, loggerOf(command))),
    );
  addHashOptions(command);
  addExamples(
    command,
    'cardgraph export accounts',
    'cardgraph export cards --format parquet --out cards.parquet',
    'cardgraph export vault --out vault',
  );
}

async function exportRows(table: Export, flags: Flags, logger: Logger): Promise<void> {
  const { store: directory, format, out = '-', tokenKeyFile } = flags;
  const isOnTerminal = out === '-' && process.stdout.isTTY;
  const chosen = format ?? formatOf(out) ?? (isOnTerminal ? 'table' : 'jsonl');
  if (chosen === 'parquet' && isOnTerminal) throw new UsageError('Parquet is binary. Name a file with --out.');
  const progress = new ProgressLine('rows');
  let total = 0;
  const count = (rows: number): void => {
    total += rows;
    if (!isOnTerminal) progress.add(rows);
  };
  await withCardStore(
    directory,
    (store) => writeTable(out, chosen, table.columns, table.rows(store.committed), count),
    { tokenKeyFile },
  ).finally(() => progress.clear());
  // A name such as accounts.xlsx gets JSON Lines, which its owner would not expect.
  const advice = format === undefined && chosen === 'jsonl' ? ' To get another form, add --format.' : '';
  if (out !== '-') tell(logger, `Wrote ${counted(total, 'row')} to ${out}, as ${chosen}.${advice}`);
}

function formatOf(file: string): Format | undefined {
  return /\.(csv|parquet)$/i.exec(file)?.[1]?.toLowerCase() as Format | undefined;
}
