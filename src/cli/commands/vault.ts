import type { Command } from 'commander';
import type { Address } from '../../http/address.js';
import { HttpServer } from '../../http/server.js';
import { migrateVault } from '../../warehouse/database/ensure-vault.js';
import { withPostgres } from '../../warehouse/database/postgres.js';
import { DEFAULT_MAX_OUTAGE_MS, feedVault } from '../../warehouse/feed.js';
import { FeedStatus } from '../../warehouse/feed-status.js';
import { EXIT, stopSignal } from '../exit.js';
import { addServerOptions, httpOption, serverSettingsFrom, type ServerFlags } from '../options/http.js';
import { addKafkaOptions } from '../options/kafka.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { addHashOptions } from '../options/vault.js';
import { feedRoutes } from './vault/monitoring.js';
import { definePurge } from './vault/purge.js';
import { defineAttach, defineReconcile } from './vault/reconcile.js';
import { targetOf, withVault } from './vault/target.js';

interface FeedFlags extends ServerFlags {
  readonly http?: Address;
  readonly untilIdle?: boolean;
}

export function define(command: Command): void {
  const http = httpOption('serve health and metrics here');
  command
    .description('Keeps a Data Vault in PostgreSQL current with the two output topics. It creates its tables.')
    .option(
      '--postgres <url>',
      'postgres://USER:PASSWORD@HOST:PORT/DATABASE; PG* variables fill in the rest, as for psql',
    )
    .option('--schema <name>', 'the schema of the vault', 'public')
    .option('--until-idle', 'exit once the vault has all that the topics held at the start')
    .option(
      '--max-outage-ms <ms>',
      'how long to wait for a server that went away',
      wholeNumber(0),
      DEFAULT_MAX_OUTAGE_MS,
    )
    .addOption(http)
    .action(feed);
  // A feed may share its variables with a worker, whose address CARDGRAPH_HTTP is.
  if (process.env.CARDGRAPH_VAULT_HTTP === '') http.envVar = undefined;
  else http.env('CARDGRAPH_VAULT_HTTP');
  hideUrlsInUsageErrors(command);
  addKafkaOptions(addHashOptions(addServerOptions(command)));
  addExamples(command, 'cardgraph vault --brokers localhost:9092 --postgres postgres://feed@localhost/warehouse');

  defineAttach(command.command('attach'));
  defineReconcile(command.command('reconcile'));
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

function feed(flags: FeedFlags, command: Command): Promise<void> {
  const { untilIdle, http } = flags;
  return withVault(command, async (options) => {
    const { logger } = options;
    const status = new FeedStatus();
    const server = http && (await HttpServer.listen(await serverSettingsFrom(http, flags), logger));
    if (server) server.routes = feedRoutes(status, options);
    const totals = await feedVault({ ...options, untilIdle, status, signal: stopSignal() }).finally(() =>
      server?.close(),
    );
    logger.info(totals, 'Stopped feeding the vault');
    if (untilIdle && totals.rejected > 0) process.exitCode = EXIT.someRejected;
  });
}

async function migrate(_: unknown, command: Command): Promise<void> {
  await withPostgres(targetOf(command), (postgres) => migrateVault(postgres, {}));
  loggerOf(command).info('The vault has the present format');
}
