import type { Command } from 'commander';
import { checkApart } from '../../files/write/output.js';
import { withKafka } from '../../library/with-kafka.js';
import type { Logger } from '../../logger.js';
import type { Point } from '../../service/input/points.js';
import { planReplay } from '../../service/input/replay.js';
import { withReadContext } from '../../service/read-range.js';
import { GraphStore } from '../../store/graph-store.js';
import { applyEvents, type ApplyFlags } from '../apply-events.js';
import { addBuildOptions } from '../options/build.js';
import { addExamples, loggerOf } from '../options/common.js';
import { addEventFileOptions, openEventFiles, type EventFileFlags } from '../options/file.js';
import { connectionFrom } from '../options/kafka.js';
import { addStoreOptions, storeOption, storeSettings } from '../options/store.js';
import { addStreamOptions, jobFrom, pointOption, POINTS_HELP, type StreamFlags } from '../options/stream.js';

type Flags = StreamFlags & EventFileFlags & ApplyFlags & { readonly to?: Point };

export function define(command: Command): void {
  addStoreOptions(
    addBuildOptions(addEventFileOptions(command, { readsTopics: true })),
    storeOption(null).makeOptionMandatory(),
  )
    .description(
      'Builds a store of its own from the files, if any, and then a range of the input topics. It joins no group, and writes nothing to Kafka.',
    )
    .addOption(
      pointOption(
        '--from',
        'the first events to apply (default: earliest, or where the last replay into this store ended)',
      ),
    )
    .addOption(pointOption('--to', 'the first events to leave out (default: latest)'))
    .addHelpText('after', POINTS_HELP)
    .action((files: string[], flags: Flags) => replay(files, flags, loggerOf(command)));
  addExamples(
    addStreamOptions(command),
    'cardgraph replay --brokers localhost:9092 --store march --to 2024-04-01T00:00:00Z',
  );
}

async function replay(files: string[], flags: Flags, logger: Logger): Promise<void> {
  await checkApart(files, [flags.changes, flags.deadLetters, flags.stats]);
  const fromFiles = await openEventFiles(files, flags, logger);
  const { from, to } = flags;
  const job = jobFrom(flags, logger);
  await withKafka(connectionFrom(flags, logger), async (kafka) => {
    const store = await GraphStore.open({ ...storeSettings(flags), program: job.program.name });
    await withReadContext(kafka, async (context) => {
      const { reader, isResumed } = await planReplay(context, { job, kafka, store, logger, files, from, to });
      const readers = isResumed || files.length === 0 ? [reader] : [fromFiles, reader];
      await applyEvents({ readers, store, flags, logger }, `Replayed into ${flags.store}`);
    }).finally(() => store.close());
  });
}
