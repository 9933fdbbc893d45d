// What `vault` and its subcommands share. The options are those of `vault`, wherever they stand on the line.
import type { Command } from 'commander';
import { UsageError } from '../../../errors.js';
import { withKafka } from '../../../library/with-kafka.js';
import { checkTarget, type PostgresTarget } from '../../../warehouse/database/postgres.js';
import type { FeedOptions } from '../../../warehouse/feed.js';
import { loggerOf } from '../../options/common.js';
import { connectionFrom, topicNamesFrom, type KafkaOptions } from '../../options/kafka.js';
import type { HashFlags } from '../../options/vault.js';

interface VaultFlags extends KafkaOptions, HashFlags {
  readonly postgres?: string;
  readonly schema: string;
  readonly maxOutageMs: number;
}

export function targetOf(command: Command): PostgresTarget {
  // As for psql, the variables alone may name the database.
  const { PGHOST, PGHOSTADDR, PGDATABASE, PGSERVICE } = process.env;
  const byVariables = PGHOST || PGHOSTADDR || PGDATABASE || PGSERVICE ? 'postgres://' : undefined;
  const { postgres: url = byVariables, schema } = command.optsWithGlobals<VaultFlags>();
  if (!url) throw new UsageError('Name a database with --postgres URL, or in CARDGRAPH_POSTGRES.');
  checkTarget({ url, schema });
  return { url, schema };
}

/** Connects to Kafka, and gives `work` the vault and the topics that the options name. */
export function withVault<Result>(command: Command, work: (options: FeedOptions) => Promise<Result>): Promise<Result> {
  const flags = command.optsWithGlobals<VaultFlags>();
  const { hash: algorithm, keepCase, maxOutageMs } = flags;
  const postgres = targetOf(command);
  const { outputs } = topicNamesFrom(flags);
  const topics = { cards: outputs.card!, accounts: outputs.account! };
  const logger = loggerOf(command);
  const { signal } = new AbortController();
  return withKafka(connectionFrom(flags, logger), (kafka) =>
    work({ kafka, postgres, topics, algorithm, keepCase, maxOutageMs, logger, signal }),
  );
}
