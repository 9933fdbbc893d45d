import type { KafkaSettings } from '../kafka/settings.js';
import type { TopicNames } from '../kafka/topic-layout.js';
import { checkTopics, createTopics, type TopicShape } from '../kafka/topics.js';
import type { Logger } from '../logger.js';
import type { Stats } from '../pipeline/stats.js';
import { silenceTimeoutMsOf, type Settings } from '../service/context.js';
import type { ServedJob } from '../service/job.js';
import { storeFolder } from '../service/restore/store-folder.js';
import { Worker } from '../service/worker.js';
import type { StoreOptions } from '../store/graph-store.js';
import { withKafka } from './with-kafka.js';

export type NamedJob<Input = unknown> = ServedJob<unknown, Input> & { readonly topics: TopicNames };

export interface WorkerSetup {
  readonly job: NamedJob;
  readonly connection: KafkaSettings;
  readonly store: Pick<StoreOptions, 'directory' | 'cacheBytes'>;
  readonly settings: Partial<Settings>;
  readonly logger: Logger;
  /** Makes the topics that are missing, in this shape. */
  readonly newTopics?: TopicShape | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Sees the worker before it runs, to report on it. */
  readonly onStart?: (worker: Worker) => void;
}

/** Connects to Kafka and runs one worker to its end. The command and the library both start theirs here. */
export function runWorker(setup: WorkerSetup): Promise<Stats> {
  const { job, logger, settings, newTopics } = setup;
  return withKafka({ ...setup.connection, silenceTimeoutMs: silenceTimeoutMsOf(settings), logger }, async (kafka) => {
    if (newTopics !== undefined) await createTopics(kafka.admin, job.topics, newTopics);
    // The worker itself refuses missing topics, and those with which it could not recover.
    for (const { topic, partitions, problems, warnings } of await checkTopics(kafka.admin, job.topics)) {
      if (partitions !== null) for (const remark of [...problems, ...warnings]) logger.warn(`${topic} ${remark}`);
    }
    const { name: program, placement } = job.program;
    const folder = storeFolder({ ...setup.store, program, placement, keyFingerprint: job.keyFingerprint ?? null });
    const worker = new Worker({ job, kafka, folder, logger, settings });
    setup.onStart?.(worker);
    return worker.run(setup.signal);
  });
}
