import { UsageError } from '../errors.js';
import { decodeEdgeMessage } from '../files/edge-events.js';
import type { KafkaSettings } from '../kafka/settings.js';
import { topicNames } from '../kafka/topic-layout.js';
import { createTopics } from '../kafka/topics.js';
import { createLogger } from '../logger.js';
import type { Stats } from '../pipeline/stats.js';
import type { Algorithm } from '../pregel/graph/algorithm.js';
import { graphProgram, type GraphShape } from '../pregel/graph/graph-program.js';
import { Service } from '../service/service.js';
import { storeFolder } from '../service/store-folder.js';

export interface ServeGraphOptions extends GraphShape, Pick<KafkaSettings, 'brokers' | 'tls' | 'sasl'> {
  /** Starts every topic, group and transactional id. Workers with the same prefix share the graph. */
  readonly prefix: string;
  /** This worker's folder for LevelDB. An empty one is filled from Kafka. */
  readonly store: string;
  /** An existing topic to read in place of `PREFIX.edges`. */
  readonly edgesTopic?: string | undefined;
  /** Makes the topics that are missing. By default there are 8 partitions and up to 3 replicas. */
  readonly createTopics?: boolean | { readonly partitions?: number; readonly replicationFactor?: number } | undefined;
  /** Ends once all that the topic held at the start is committed. */
  readonly untilIdle?: boolean | undefined;
  /** Ends the service cleanly. */
  readonly signal?: AbortSignal | undefined;
  /** Of the JSON logs on standard error; `info` by default. */
  readonly logLevel?: string | undefined;
}

/** Runs one worker that reads graph events from a topic, and writes each changed value to `PREFIX.vertices`, once. */
export async function serveGraph(algorithm: Algorithm<unknown>, options: ServeGraphOptions): Promise<Stats> {
  for (const name of ['brokers', 'prefix', 'store'] as const) {
    if (typeof options[name] !== 'string' || options[name] === '') throw new UsageError(`serveGraph needs "${name}".`);
  }
  const { brokers, tls, sasl, prefix, signal, untilIdle = false } = options;
  const program = graphProgram(algorithm, options);
  const topics = topicNames({ prefix, program: 'graph', inputs: { edges: options.edgesTopic } });
  const inputs = [
    { topic: topics.inputs.edges!, decode: (value: Buffer | null) => program.check(decodeEdgeMessage(value)) },
  ];
  const folder = storeFolder({ directory: options.store, program: program.name, placement: program.placement });
  const logger = createLogger(options.logLevel);

  // Loaded here, so that the card processor beside this export needs no Kafka client.
  const { connectKafka } = await import('../kafka/connect.js');
  const kafka = await connectKafka({ brokers, tls, sasl, logger });
  const service = new Service({
    job: { program, inputs, prefix, topics },
    kafka,
    folder,
    logger,
    settings: { untilIdle },
  });
  const stop = (): void => service.stop();
  try {
    const shape = options.createTopics;
    if (shape) await createTopics(kafka.admin, topics, shape === true ? {} : shape);
    signal?.addEventListener('abort', stop);
    if (signal?.aborted) stop();
    return await service.run();
  } finally {
    signal?.removeEventListener('abort', stop);
    await kafka.close();
  }
}
