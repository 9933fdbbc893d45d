import type { Command } from 'commander';
import { openOutput, writeJsonLines, type Output } from '../files/output.js';
import type { Logger } from '../logger.js';
import type { Stats } from '../pipeline/stats.js';
import { deadLetterOf } from '../service/input-queue.js';
import type { Point } from '../service/points.js';
import type { KafkaPorts } from '../service/ports.js';
import { replay } from '../service/replay.js';
import { GraphStore } from '../store/graph-store.js';
import { EXIT } from './exit.js';
import { connectFromOptions } from './kafka-options.js';
import { addExamples, loggerOf } from './options.js';
import { writeStats } from './stats-file.js';
import { addStoreOptions, storeOption, storeSettings } from './store-options.js';
import { addStreamOptions, jobFrom, pointOption, POINTS_HELP, type StreamFlags } from './stream-options.js';

interface Flags extends StreamFlags {
  readonly to?: Point;
  readonly changes?: string;
  readonly deadLetters?: string;
}

export function define(command: Command): void {
  addStoreOptions(command, storeOption(null).makeOptionMandatory())
    .description(
      'Builds a store of its own from a range of the input topics. It joins no group, and writes nothing to Kafka.',
    )
    .addOption(
      pointOption(
        '--from',
        'the first events to apply (default: earliest, or where the last replay into this store ended)',
      ),
    )
    .addOption(pointOption('--to', 'the first events to leave out (default: latest)'))
    .option('--changes <file>', 'write each changed record as a JSON line ("-" is standard output)')
    .option('--dead-letters <file>', 'write each rejected event as a JSON line ("-" is standard output)')
    .addHelpText('after', POINTS_HELP)
    .action((flags: Flags) => run(flags, loggerOf(command)));
  addExamples(
    addStreamOptions(command),
    'cardgraph replay --brokers localhost:9092 --store march --to 2024-04-01T00:00:00Z',
  );
}

async function run(flags: Flags, logger: Logger): Promise<void> {
  const kafka = await connectFromOptions(flags, logger);
  const stats = await replayIntoStore(kafka, flags, logger).finally(() => kafka.close());
  logger.info(stats, 'Replayed');
  await writeStats(flags.stats, stats);
  if (stats.rejected === 0) return;
  if (flags.deadLetters === undefined)
    logger.warn({ rejected: stats.rejected }, 'Some events were rejected. --dead-letters lists them');
  process.exitCode = EXIT.someRejected;
}

async function replayIntoStore(kafka: KafkaPorts, flags: Flags, logger: Logger): Promise<Stats> {
  const { from, to, batchSize } = flags;
  const job = jobFrom(flags, logger);
  const store = await GraphStore.open({ ...storeSettings(flags), program: job.program.name });
  let changes: Output | undefined;
  let letters: Output | undefined;
  try {
    // A replay that is taken further adds to what its first part wrote.
    const mode = store.isNew ? 'replace' : 'append';
    if (flags.changes !== undefined) changes = await openOutput(flags.changes, mode);
    if (flags.deadLetters !== undefined) letters = await openOutput(flags.deadLetters, mode);
    return await replay({
      job,
      kafka,
      store,
      logger,
      batchSize,
      from,
      to,
      record: async ({ outputs, rejections, batch }) => {
        if (changes) await writeJsonLines(changes, outputs);
        if (letters)
          await writeJsonLines(
            letters,
            rejections.map((rejection) => deadLetterOf(batch, rejection)),
          );
      },
    });
  } finally {
    await Promise.all([changes?.close(), letters?.close(), store.close()]);
  }
}
