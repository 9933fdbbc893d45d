import type { Command } from 'commander';
import { migrateVault } from '../../warehouse/database/ensure-vault.js';
import { withPostgres } from '../../warehouse/database/postgres.js';
import { DEFAULT_MAX_OUTAGE_MS, feedVault } from '../../warehouse/feed.js';
import { EXIT, stopSignal } from '../exit.js';
import { addKafkaOptions } from '../options/kafka.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { addHashOptions } from '../options/vault.js';
import { definePurge } from './vault/purge.js';
import { targetOf, withVault } from './vault/target.js';

interface FeedFlags {
  readonly untilIdle?: boolean;
}

export function define(command: Command): void {
  command
    .description('Keeps a Data Vault in PostgreSQL current with the two output topics. It creates its tables.')
    .option('--postgres <url>', 'postgres://USER:PASSWORD@HOST:PORT/DATABASE; the password may be in PGPASSWORD')
    .option('--schema <name>', 'the schema of the vault', 'public')
    .option('--until-idle', 'exit once the vault has all that the topics held at the start')
    .option(
      '--max-outage-ms <ms>',
      'how long to wait for a server that went away',
      wholeNumber(0),
      DEFAULT_MAX_OUTAGE_MS,
    )
    .action(feed);
  hideUrlsInUsageErrors(command);
  addKafkaOptions(addHashOptions(command));
  addExamples(command, 'cardgraph vault --brokers localhost:9092 --postgres postgres://feed@localhost/warehouse');

  definePurge(command.command('purge'));
  const migration = command
    .command('migrate')
    .description('Brings a vault to the present format. The feed does so by itself if it owns the tables.')
    .action(migrate);
  addExamples(migration, 'cardgraph vault migrate --postgres postgres://owner@localhost/warehouse');
}

/** Commander quotes a mistyped option whole, as in `--postgress=URL`. */
function hideUrlsInUsageErrors(command: Command): void {
  const output = command.configureOutput();
  command.configureOutput({
    outputError: (text, write) => output.outputError?.(text.replace(/postgres(ql)?:\/\/.*(?=')/g, 'URL'), write),
  });
}

function feed({ untilIdle }: FeedFlags, command: Command): Promise<void> {
  return withVault(command, async (options) => {
    const totals = await feedVault({ ...options, untilIdle, signal: stopSignal() });
    options.logger.info(totals, 'Stopped feeding the vault');
    if (untilIdle && totals.rejected > 0) process.exitCode = EXIT.someRejected;
  });
}

async function migrate(_: unknown, command: Command): Promise<void> {
  await withPostgres(targetOf(command), (postgres) => migrateVault(postgres, {}));
  loggerOf(command).info('The vault has the present format');
}
