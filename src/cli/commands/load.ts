import type { Command } from 'commander';
import { cardProgram } from '../../cards/program.js';
import { unlessRejected } from '../../errors.js';
import { batchesOf } from '../../files/batches.js';
import { BatchSize, LARGE_BATCH } from '../../pipeline/batch-size.js';
import { checkEventFiles, deadLetterOf, readEventFiles } from '../../files/events/read-events.js';
import { checkApart, withOutput, writeJsonLines, type Output } from '../../files/output.js';
import { refuseIfFed } from '../../library/runner.js';
import type { Logger } from '../../logger.js';
import { runPipeline } from '../../pipeline/pipeline.js';
import type { Stats } from '../../pipeline/stats.js';
import { GraphStore } from '../../store/graph-store.js';
import { addEventFileOptions, type EventFileFlags } from '../options/file.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { ProgressLine } from '../output/progress.js';
import { Rejections } from '../output/rejections.js';
import { statsOption, writeStats } from '../output/stats-file.js';
import { addStoreOptions, storeSettings, type StoreFlags } from '../options/store.js';

interface Flags extends EventFileFlags, StoreFlags {
  readonly batchSize?: number;
  readonly changes?: string;
  readonly stats?: string;
}

interface Ends {
  readonly store: GraphStore;
  readonly changes: Output | undefined;
  readonly rejections: Rejections;
  readonly logger: Logger;
}

export function define(command: Command): void {
  command.description('Applies files of transfers and balances to a store. It needs no broker.');
  addStoreOptions(addEventFileOptions(command))
    .option('--batch-size <n>', `rows an epoch (default: up to ${LARGE_BATCH}, as the work calls for)`, wholeNumber())
    .option('--changes <file>', 'write the records that change, as JSON Lines ("-" is standard output)')
    .addOption(statsOption())
    .action((files: string[], flags: Flags) => load(files, flags, loggerOf(command)));
  addExamples(command, 'cardgraph load transfers.csv balances.csv --store cards --dead-letters rejected.jsonl');
}

async function load(files: string[], flags: Flags, logger: Logger): Promise<void> {
  await checkApart(files, [flags.changes, flags.deadLetters, flags.stats]);
  await checkEventFiles(files, { ...flags, warn: () => undefined });
  const store = await GraphStore.open({ ...storeSettings(flags), program: cardProgram.name });
  try {
    refuseIfFed(store);
    await withOutput(flags.changes, (changes) =>
      Rejections.during(logger, flags.deadLetters, async (rejections) => {
        const stats = await apply(files, flags, { store, changes, rejections, logger });
        await writeStats(flags.stats, stats);
        logger.info(
          { events: stats.events, rejected: stats.rejected, changes: stats.emitted },
          `Loaded into ${flags.store}`,
        );
      }),
    );
  } finally {
    await store.close();
  }
}

async function apply(files: string[], flags: Flags, { store, changes, rejections, logger }: Ends): Promise<Stats> {
  const progress = await ProgressLine.through(files, 'events');
  const size = new BatchSize(flags.batchSize);
  const rows = readEventFiles(files, { ...flags, onRead: progress.onRead, warn: (message) => logger.warn(message) });
  return runPipeline({
    program: cardProgram,
    store,
    source: batchesOf(rows, size),
    decode: ({ event }) => unlessRejected(event),
    sink: {
      commit: async ({ batch, outputs, rejections: refused, counts, persist }) => {
        if (refused.length > 0)
          await rejections.add(refused.map((cause) => deadLetterOf(batch.items[cause.index]!, cause)));
        if (changes !== undefined) await writeJsonLines(changes, outputs);
        await persist();
        size.observe(counts);
        progress.add(counts.events);
      },
    },
  }).finally(() => progress.clear());
}
