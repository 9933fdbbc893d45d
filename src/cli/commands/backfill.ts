import type { Command } from 'commander';
import { BulkBuild } from '../../bulk/build.js';
import { LetterSpool } from '../../bulk/letter-spool.js';
import type { CardEvent } from '../../cards/event.js';
import { StoredCard } from '../../cards/queries/stored-cards.js';
import { CardgraphError } from '../../errors.js';
import { checkApart } from '../../files/write/output.js';
import { withKafka } from '../../library/with-kafka.js';
import type { Logger } from '../../logger.js';
import type { DeadLetter } from '../../pipeline/dead-letter.js';
import type { EventReader } from '../../pipeline/ports.js';
import { NO_COUNTS, type Counts } from '../../pipeline/stats.js';
import { beginBackfill, isBackfillFinished, type Backfill } from '../../service/backfill/backfill.js';
import { publishBackfill, type KeyedLetter } from '../../service/backfill/publish.js';
import { DEFAULT_SETTINGS } from '../../service/context.js';
import { foreignStore } from '../../service/errors.js';
import { deadLetterKeyOf, type InputBatch } from '../../service/input/input-queue.js';
import { topicReader } from '../../service/input/topic-reader.js';
import { inspectTopics } from '../../service/layout.js';
import { OffsetOutOfRange } from '../../service/ports.js';
import { withReadContext } from '../../service/read-range.js';
import { storeFolder } from '../../service/restore/store-folder.js';
import { claimStore } from '../../service/restore/store.js';
import { withReports, writeAllChanges, type Application, type ApplyFlags, type Reports } from '../apply-events.js';
import { addBuildOptions, spillSettings } from '../options/build.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { addEventFileOptions, openEventFiles, type EventFileFlags } from '../options/file.js';
import { connectionFrom } from '../options/kafka.js';
import { storeOption, storeSettings } from '../options/store.js';
import { addStreamOptions, jobFrom, pointOption, POINTS_HELP, type StreamFlags } from '../options/stream.js';
import { PhaseProgress } from '../output/progress.js';
import { writeStats } from '../output/stats-file.js';
import { tell } from '../output/terminal.js';
import { checkHeaderKey, readHeader } from '../../service/restore/header.js';

type Flags = StreamFlags & EventFileFlags & ApplyFlags & { readonly transactionTimeoutMs: number };

const CARDS_PER_TRANSACTION = 10_000;

export function define(command: Command): void {
  addBuildOptions(addEventFileOptions(command, { readsTopics: true }))
    .description(
      'Starts a new prefix from the files, and then all that the input topics hold. It publishes only the final ' +
        'results, each once, and "serve" goes on from there. After a crash, run it again.',
    )
    .addOption(storeOption())
    .addOption(pointOption('--from', 'the first events to take from the topics (default: earliest)'))
    .option(
      '--transaction-timeout-ms <n>',
      'the longest that a commit may take',
      wholeNumber(100, 3_600_000),
      DEFAULT_SETTINGS.transactionTimeoutMs,
    )
    .addHelpText('after', POINTS_HELP)
    .action((files: string[], flags: Flags) => run(files, flags, loggerOf(command)));
  addExamples(addStreamOptions(command), 'cardgraph backfill cards.csv --brokers localhost:9092 --store data');
}

async function run(files: string[], flags: Flags, logger: Logger): Promise<void> {
  await checkApart(files, [flags.changes, flags.deadLetters, flags.stats]);
  const fromFiles = await openEventFiles(files, flags, logger);
  const job = jobFrom(flags, logger);
  const sayFinished = (): Promise<void> => {
    logger.info(`The backfill of the prefix ${job.prefix} has already finished, so nothing was changed`);
    return writeStats(flags.stats, { ...NO_COUNTS, processMs: 0 });
  };
  await withKafka(connectionFrom(flags, logger), (kafka) =>
    withReadContext(kafka, async (reading) => {
      const context = { ...reading, job, logger, layout: await inspectTopics(kafka.admin, job) };
      checkHeaderKey(job, await readHeader(context, job));
      if (await isBackfillFinished(context)) return sayFinished();
      const folder = storeFolder({ ...storeSettings(flags), program: job.program.name });
      const store = await folder.open(context.layout.partitions);
      try {
        await claimStore(store, job, context.layout);
        if (!store.isNew) throw foreignStore(store.directory, 'is not empty');
        const backfill = await beginBackfill(context, flags);
        if (backfill === null) return await sayFinished();
        const { from, to } = backfill.state;
        const readers = [fromFiles, withKeyedLetters(topicReader(context, job.inputs, from, to))];
        const application = { readers, store, flags, logger };
        await withReports(application, 'The backfill has finished', (reports) => fill(backfill, application, reports));
        tell(logger, 'To keep the results current, run "cardgraph serve" with the same brokers, prefix and store.');
      } catch (error) {
        throw error instanceof OffsetOutOfRange ? expiredInput(error) : error;
      } finally {
        await store.close();
      }
    }),
  );
}

/** Builds the store, and only then publishes: so a backfill that fails on its input leaves the topics empty. */
async function fill(backfill: Backfill, application: Application, { changes, rejections }: Reports): Promise<Counts> {
  const { readers, store, flags, logger } = application;
  const progress = new PhaseProgress(logger, 'info');
  const { report } = progress;
  const spool = new LetterSpool(flags.spillDir ?? store.directory);
  const reject = (letters: readonly DeadLetter[]): Promise<void> => {
    spool.add(letters);
    return rejections.add(letters.map((letter) => ({ ...letter, key: undefined })));
  };
  try {
    const counts = await BulkBuild.run({ store, ...spillSettings(flags), report, reject }, async (build) => {
      for (const reader of readers) {
        await build.read(reader);
        refuseIfAllRejected(build.counts);
      }
      await build.write();
      return build.counts;
    });
    if (changes !== undefined)
      await writeAllChanges(store, changes, (done) => report('listing', done / counts.emitted));
    report('publishing', 0);
    const checkpoints = await publishBackfill(backfill, {
      store,
      letters: spool.chunks(),
      resultsOf: (id, text) => new StoredCard(id, text, store.committed).changes,
      batchSize: flags.batchSize ?? CARDS_PER_TRANSACTION,
      report: (done) => report('publishing', done / counts.emitted),
    });
    await store.endBuild(checkpoints);
    return counts;
  } finally {
    progress.clear();
    spool.close();
  }
}

function withKeyedLetters(reader: EventReader<CardEvent, InputBatch<CardEvent>>): typeof reader {
  return {
    ...reader,
    letterOf: (batch, rejection): KeyedLetter => ({
      ...reader.letterOf(batch, rejection),
      key: deadLetterKeyOf(batch, rejection)?.toString('base64'),
    }),
  };
}

/** A prefix can be backfilled only once, and a wrong option should not use that up. The files are judged by themselves. */
function refuseIfAllRejected({ events, rejected }: Counts): void {
  if (events === 0 || rejected < events) return;
  throw new CardgraphError(
    'all_rejected',
    'Every event was rejected, in the files or in all, so nothing was published. Mend the cause that is given above, and run the backfill again.',
  );
}

function expiredInput(cause: OffsetOutOfRange): CardgraphError {
  return new CardgraphError(
    'input_lost',
    `${cause.message} Events expired before the backfill had read them. Raise the topic's retention, or name a later ` +
      '--from, and run it again. If it had begun to publish, it needs those very events: start again under a new --prefix.',
    { cause },
  );
}
