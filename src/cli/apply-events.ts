import { BulkBuild } from '../bulk/build.js';
import type { CardEvent } from '../cards/event.js';
import { cardProgram } from '../cards/program.js';
import { accountSizeIn } from '../cards/records.js';
import { scanCards } from '../cards/queries/stored-cards.js';
import { counted } from '../counted.js';
import { withOutput, writeJsonLines, type Output } from '../files/write/output.js';
import type { Logger } from '../logger.js';
import { BatchSize } from '../pipeline/batch-size.js';
import { LargeAccounts } from '../pipeline/large-accounts.js';
import { runPipeline } from '../pipeline/pipeline.js';
import type { EventReader } from '../pipeline/ports.js';
import { addCounts, NO_COUNTS, type Counts } from '../pipeline/stats.js';
import type { GraphStore } from '../store/graph-store.js';
import { spillSettings, type BuildFlags } from './options/build.js';
import { PhaseProgress, ProgressLine } from './output/progress.js';
import { Rejections } from './output/rejections.js';
import { writeStats } from './output/stats-file.js';
import { isPlain, shellWord, tell } from './output/terminal.js';

export interface ApplyFlags extends BuildFlags {
  readonly batchSize?: number;
  readonly deadLetters?: string;
  readonly stats?: string;
}

/** What a command that applies events works on, and writes to. */
export interface Application {
  readonly readers: readonly EventReader<CardEvent>[];
  readonly store: GraphStore;
  readonly flags: ApplyFlags;
  readonly logger: Logger;
}

export interface Reports {
  readonly changes: Output | undefined;
  readonly rejections: Rejections;
}

/** Applies the readers' events to a store: in bulk if it is empty and no batch size is named, and else epoch by epoch. */
export async function applyEvents(application: Application, summary: string): Promise<void> {
  const isBulk = application.store.isNew && application.flags.batchSize === undefined;
  await withReports(application, summary, (reports) => (isBulk ? applyInBulk : applyInEpochs)(application, reports));
  tell(
    application.logger,
    `To see the accounts, run "cardgraph export accounts --store ${shellWord(application.store.directory)}".`,
  );
}

/** Opens the files of changes and dead letters for the work, and afterwards reports what it counted. */
export function withReports(
  { flags, logger }: Pick<Application, 'flags' | 'logger'>,
  summary: string,
  work: (reports: Reports) => Promise<Counts & { processMs?: number }>,
): Promise<void> {
  return withOutput(flags.changes, (changes) =>
    Rejections.during(logger, flags.deadLetters, async (rejections) => {
      const startedMs = performance.now();
      const counts = await work({ changes, rejections });
      const { processMs = performance.now() - startedMs } = counts;
      await writeStats(flags.stats, { ...counts, processMs: Math.round(100 * processMs) / 100 });
      const { events, rejected, emitted } = counts;
      if (!isPlain(logger)) return logger.info({ events, rejected, changes: emitted }, summary);
      logger.info(`${summary}: ${counted(events - rejected, 'event')} changed ${counted(emitted, 'record')}.`);
    }),
  );
}

/** Every record of a store that has just been built. */
export async function writeAllChanges(
  store: GraphStore,
  changes: Output,
  report: (count: number) => void,
): Promise<void> {
  let count = 0;
  for await (const cards of scanCards(store.committed)) {
    const records = cards.flatMap((card) => card.changes);
    await writeJsonLines(changes, records);
    report((count += records.length));
  }
}

async function applyInBulk({ readers, store, flags, logger }: Application, reports: Reports): Promise<Counts> {
  const { changes, rejections } = reports;
  const progress = new PhaseProgress(logger, 'debug');
  const { report } = progress;
  return BulkBuild.run(
    { store, ...spillSettings(flags), report, reject: (letters) => rejections.add(letters) },
    async (build) => {
      for (const reader of readers) await build.read(reader);
      await build.write();
      const { counts } = build;
      if (changes !== undefined)
        await writeAllChanges(store, changes, (done) => report('listing', done / counts.emitted));
      await store.endBuild(readers.at(-1)?.checkpointsAfter?.('all'));
      return counts;
    },
  ).finally(() => progress.clear());
}

async function applyInEpochs(
  { readers, store, flags, logger }: Application,
  { changes, rejections }: Reports,
): Promise<Counts & { processMs: number }> {
  const progress = new ProgressLine('events');
  const size = new BatchSize(flags.batchSize);
  const largeAccounts = new LargeAccounts(accountSizeIn, logger);
  let total = { ...NO_COUNTS, processMs: 0 };
  for (const reader of readers) {
    // Records that the readers before this one are done, in case it has no batch or the run ends before its first.
    if (reader !== readers[0]) await store.restore([], reader.checkpointsAfter?.('nothing'));
    const stats = await runPipeline({
      program: cardProgram,
      store,
      source: reader.batches(size),
      decode: reader.decode,
      sink: {
        commit: async ({ batch, outputs, rejections: causes, counts, persist }) => {
          if (causes.length > 0) await rejections.add(causes.map((cause) => reader.letterOf(batch, cause)));
          for (const change of outputs) largeAccounts.observe(change);
          if (changes !== undefined) await writeJsonLines(changes, outputs);
          await persist(reader.checkpointsAfter?.(batch));
          size.observe(counts);
          progress.add(counts.events, reader.shareRead());
        },
      },
    }).finally(() => progress.clear());
    total = { ...addCounts(total, stats), processMs: total.processMs + stats.processMs };
  }
  return total;
}
