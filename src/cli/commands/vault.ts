import type { Command } from 'commander';
import { UsageError } from '../../errors.js';
import { DEFAULT_MAX_OUTAGE_MS, feedVault } from '../../warehouse/feed.js';
import { checkTarget } from '../../warehouse/database/postgres.js';
import { withKafka } from '../../library/with-kafka.js';
import { EXIT, stopSignal } from '../exit.js';
import { addKafkaOptions, connectionFrom, topicNamesFrom, type KafkaOptions } from '../options/kafka.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { addHashOptions, type HashFlags } from '../options/vault.js';

interface VaultFlags extends KafkaOptions, HashFlags {
  readonly postgres?: string;
  readonly schema: string;
  readonly untilIdle?: boolean;
  readonly maxOutageMs: number;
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
}

/** Commander quotes a mistyped option whole, as in `--postgress=URL`. */
function hideUrlsInUsageErrors(command: Command): void {
  const output = command.configureOutput();
  command.configureOutput({
    outputError: (text, write) => output.outputError?.(text.replace(/postgres(ql)?:\/\/.*(?=')/g, 'URL'), write),
  });
}

async function feed(flags: VaultFlags, command: Command): Promise<void> {
  const { postgres: url, schema, hash: algorithm, keepCase, untilIdle, maxOutageMs } = flags;
  if (!url) throw new UsageError('Name a database with --postgres URL, or in CARDGRAPH_POSTGRES.');
  const postgres = { url, schema };
  checkTarget(postgres);
  const { outputs } = topicNamesFrom(flags);
  const topics = { cards: outputs.card!, accounts: outputs.account! };
  const logger = loggerOf(command);
  await withKafka(connectionFrom(flags, logger), async (kafka) => {
    const signal = stopSignal();
    const totals = await feedVault({
      kafka,
      postgres,
      topics,
      algorithm,
      keepCase,
      untilIdle,
      maxOutageMs,
      signal,
      logger,
    });
    logger.info(totals, 'Stopped feeding the vault');
    if (untilIdle && totals.rejected > 0) process.exitCode = EXIT.someRejected;
  });
}
