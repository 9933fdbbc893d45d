import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { messageOf, UsageError } from '../../errors.js';
import type { Address } from '../../http/address.js';
import type { ReadLetters } from '../../http/dead-letters/causes.js';
import { lettersInTopic } from '../../http/dead-letters/in-topic.js';
import { workerRoutes } from '../../http/routes.js';
import { HttpServer } from '../../http/server.js';
import { runWorker } from '../../library/run-worker.js';
import { withKafka } from '../../library/with-kafka.js';
import type { Logger } from '../../logger.js';
import { DEFAULT_SETTINGS, type Settings } from '../../service/context.js';
import { isChangelogAtRisk } from '../../service/errors.js';
import type { WorkerStatus } from '../../service/monitor.js';
import { EXIT, stopSignal } from '../exit.js';
import {
  addServerOptions,
  authorityOption,
  httpOption,
  serverSettingsFrom,
  urlOption,
  type ServerFlags,
} from '../options/http.js';
import { connectionFrom } from '../options/kafka.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { writeStats } from '../output/stats-file.js';
import { cacheOption, storeOption, storeSettings } from '../options/store.js';
import { addStreamOptions, jobFrom, pointOption, POINTS_HELP, type StreamFlags } from '../options/stream.js';
import { tokenKeyFrom, tokenKeyOption } from '../options/token-key.js';

interface Flags
  extends StreamFlags, ServerFlags, Pick<Settings, 'sessionTimeoutMs' | 'transactionTimeoutMs' | 'standbyReplicas'> {
  readonly http?: Address;
  readonly untilIdle?: boolean;
  readonly skipLostInput?: boolean;
}

/** A little longer than the usual time between two scrapes. */
const SCRAPE_WAIT_MS = 16_000;

const timeout = wholeNumber(100, 3_600_000);

export function define(command: Command): void {
  command
    .description(
      'Reads card events from Kafka, and writes each changed card and account record exactly once. ' +
        'To add a worker, start it again with the same prefix and another store.',
    )
    .addOption(storeOption())
    .addOption(cacheOption())
    .addOption(tokenKeyOption())
    .addOption(httpOption('serve health, metrics, look-ups and the page here'))
    .addOption(urlOption('--advertised-url', 'where the other workers reach that (default: the address of --http)'))
    .addOption(authorityOption('the other workers'))
    .option('--until-idle', 'exit once all that the inputs held at the start is committed')
    .addOption(pointOption('--from', 'where a first start reads from (default: earliest)'))
    .option('--skip-lost-input', 'read on where unread input has expired, or its topic was recreated')
    .option(
      '--session-timeout-ms <n>',
      'how long a silent worker keeps its partitions',
      timeout,
      DEFAULT_SETTINGS.sessionTimeoutMs,
    )
    .option(
      '--transaction-timeout-ms <n>',
      "how long an epoch's commit may take at its first try",
      timeout,
      DEFAULT_SETTINGS.transactionTimeoutMs,
    )
    .option(
      '--standby-replicas <n>',
      'how many other workers keep a warm copy of each partition',
      wholeNumber(0, 100),
      DEFAULT_SETTINGS.standbyReplicas,
    )
    .addHelpText('after', POINTS_HELP)
    .action(async (flags: Flags) => {
      const logger = loggerOf(command);
      const server = await listen(flags, logger);
      await serve(flags, server, logger).finally(() => server?.close());
    });
  addServerOptions(command);
  addExamples(addStreamOptions(command), 'cardgraph serve --brokers localhost:9092 --store data --http 8080');
}

async function listen(flags: Flags, logger: Logger): Promise<HttpServer | null> {
  if (flags.http !== undefined) return HttpServer.listen(await serverSettingsFrom(flags.http, flags), logger);
  if (flags.advertisedUrl !== undefined) throw new UsageError('--advertised-url needs --http.');
  return null;
}

async function serve(flags: Flags, server: HttpServer | null, logger: Logger): Promise<void> {
  const signal = stopSignal();
  const { batchSize = null, from = null, untilIdle = false, skipLostInput = false } = flags;
  const { sessionTimeoutMs, transactionTimeoutMs, standbyReplicas } = flags;
  const advertisedUrl = server?.advertisedUrl ?? null;
  let status: WorkerStatus | undefined;
  const [job, connection] = [jobFrom(flags, logger), connectionFrom(flags, logger)];
  // On connections of its own, so that the page never holds up the worker's.
  const readLetters: ReadLetters = () =>
    withKafka(connection, (kafka) => lettersInTopic(kafka, job.topics.deadLetters));
  const totals = await runWorker({
    job,
    connection,
    store: storeSettings(flags),
    settings: {
      batchSize,
      from,
      untilIdle,
      skipLostInput,
      sessionTimeoutMs,
      transactionTimeoutMs,
      standbyReplicas,
      advertisedUrl,
    },
    logger,
    signal,
    onStart(worker) {
      status = worker.status;
      if (server !== null) server.routes = workerRoutes(worker, server, tokenKeyFrom(flags), readLetters);
    },
  }).catch(async (error: unknown) => {
    if (server !== null && !untilIdle && isChangelogAtRisk(status?.problem)) await awaitScrape(error, signal, logger);
    throw error;
  });
  const stats = { ...totals, ...status?.sent };
  logger.info(stats, signal.aborted ? 'Stopped' : 'Idle');
  await writeStats(flags.stats, stats);
  if (!signal.aborted && stats.rejected > 0) process.exitCode = EXIT.someRejected;
}

/** A changelog that is lost, or soon will be, needs a person at once. An alert can only fire on metrics that were scraped. */
async function awaitScrape(error: unknown, signal: AbortSignal, logger: Logger): Promise<void> {
  logger.error({ cause: messageOf(error) }, 'The worker has stopped. It exits once its metrics can have been scraped');
  await sleep(SCRAPE_WAIT_MS, undefined, { signal }).catch(() => undefined);
}
