import type { Command } from 'commander';
import { checkApart, withOutput, writeJsonLines } from '../../files/output.js';
import { withKafka } from '../../library/with-kafka.js';
import type { Logger } from '../../logger.js';
import { deadLetterOf } from '../../service/input/input-queue.js';
import type { Point } from '../../service/input/points.js';
import { planReplay, type PlannedReplay } from '../../service/input/replay.js';
import { GraphStore } from '../../store/graph-store.js';
import { connectionFrom } from '../options/kafka.js';
import { addExamples, loggerOf } from '../options/common.js';
import { Rejections } from '../output/rejections.js';
import { writeStats } from '../output/stats-file.js';
import { addStoreOptions, storeOption, storeSettings } from '../options/store.js';
import { addStreamOptions, jobFrom, pointOption, POINTS_HELP, type StreamFlags } from '../options/stream.js';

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
  await checkApart([], [flags.changes, flags.deadLetters, flags.stats]);
  const { from, to, batchSize = null } = flags;
  const job = jobFrom(flags, logger);
  await withKafka(connectionFrom(flags, logger), async (kafka) => {
    const store = await GraphStore.open({ ...storeSettings(flags), program: job.program.name });
    await planReplay({ job, kafka, store, logger, batchSize, from, to })
      .then((replay) => report(replay, flags, logger))
      .finally(() => store.close());
  });
}

function report(replay: PlannedReplay, flags: Flags, logger: Logger): Promise<void> {
  return withOutput(flags.changes, (changes) =>
    Rejections.during(logger, flags.deadLetters, async (rejections) => {
      const stats = await replay(async ({ batch, outputs, rejections: refused }) => {
        await rejections.add(refused.map((cause) => deadLetterOf(batch, cause)));
        if (changes !== undefined) await writeJsonLines(changes, outputs);
      });
      await writeStats(flags.stats, stats);
      logger.info({ events: stats.events, rejected: stats.rejected }, `Replayed into ${flags.store}`);
    }),
  );
}
