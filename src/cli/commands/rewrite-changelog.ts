import { resolve } from 'node:path';
import type { Command } from 'commander';
import { cardProgram } from '../../cards/program.js';
import { StoredCard } from '../../cards/queries/stored-cards.js';
import { withKafka } from '../../library/with-kafka.js';
import type { Logger } from '../../logger.js';
import { systemClock as clock } from '../../service/clock.js';
import { DEFAULT_SETTINGS } from '../../service/context.js';
import { inspectTopics } from '../../service/layout.js';
import { Monitor } from '../../service/monitor.js';
import { withReadContext } from '../../service/read-range.js';
import { rewriteChangelog } from '../../service/rewrite/rewrite.js';
import type { ResultsOf } from '../../service/rewrite/staleness.js';
import { GraphStore } from '../../store/graph-store.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { addKafkaOptions, connectionFrom, type KafkaOptions } from '../options/kafka.js';
import { jobFrom } from '../options/stream.js';

type Flags = KafkaOptions & { readonly batchSize?: number };

const resultsOf: ResultsOf = (id, text, store) => new StoredCard(id, text, store.committed).changes;

export function define(command: Command): void {
  command
    .description(
      "Writes a changelog that has lost records anew from the stopped workers' stores. It refuses stores that are " +
        'stale or lack a partition, and leaves an intact changelog alone. After a crash, run it again.',
    )
    .argument('<store...>', "the folder of each worker's store")
    .option('--batch-size <n>', 'the most vertices in a transaction (default: 10000)', wholeNumber())
    .action((folders: string[], flags: Flags) => run(folders, flags, loggerOf(command)));
  addExamples(addKafkaOptions(command), 'cardgraph rewrite-changelog /data/a /data/b --brokers localhost:9092');
}

async function run(folders: readonly string[], flags: Flags, logger: Logger): Promise<void> {
  const job = jobFrom(flags, logger);
  const connection = connectionFrom(flags, logger);
  const settings = { ...DEFAULT_SETTINGS, batchSize: flags.batchSize ?? null };
  const stores: GraphStore[] = [];
  try {
    for (const directory of new Set(folders.map((folder) => resolve(folder))))
      stores.push(await GraphStore.open({ directory, program: cardProgram.name, create: false, cacheBytes: 0 }));
    const entries = await withKafka(connection, (kafka) =>
      withReadContext(kafka, async (reading) => {
        const layout = await inspectTopics(kafka.admin, job);
        const context = { ...reading, job, layout, settings, clock, logger, monitor: new Monitor(clock) };
        return rewriteChangelog(context, stores, resultsOf);
      }),
    );
    const { changelog } = job.topics;
    if (entries === null) logger.info(`${changelog} is intact, so nothing was changed`);
    else logger.info({ entries }, `${changelog} holds the whole graph again. Start the workers`);
  } finally {
    await Promise.all(stores.map((store) => store.close()));
  }
}
