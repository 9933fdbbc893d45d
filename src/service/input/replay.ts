import { CardgraphError, UsageError } from '../../errors.js';
import type { Logger } from '../../logger.js';
import { BatchSize } from '../../pipeline/batch-size.js';
import { runPipeline } from '../../pipeline/pipeline.js';
import type { Stats } from '../../pipeline/stats.js';
import type { InputPosition } from '../commit/changelog.js';
import type { ServedEpoch } from '../commit/drafts.js';
import { unknownFormat } from '../errors.js';
import { decodeItem, InputQueue, type InputBatch } from './input-queue.js';
import type { TopicJob } from '../job.js';
import { describeAll, isRecreated, topicIdOf, type TopicLayout } from '../layout.js';
import { resolvePoint, type Point } from './points.js';
import type { Fetched, KafkaPorts, Position } from '../ports.js';
import { nameOf, Positions } from '../positions.js';
import { readRange, withReadContext } from '../read-range.js';
import type { ServiceStore } from '../restore/store.js';

export interface Replay {
  readonly job: TopicJob<unknown, unknown>;
  readonly kafka: KafkaPorts;
  readonly store: ServiceStore;
  readonly logger: Logger;
  readonly batchSize: number | null;
  /** By default where an earlier replay into this store ended, or else the earliest. */
  readonly from?: Point | undefined;
  /** Where to stop, exclusive. By default the latest offsets. */
  readonly to?: Point | undefined;
}

/** Runs the replay. `record` is called with each epoch before that is written to the store. */
export type PlannedReplay = (record: (epoch: ServedEpoch) => Promise<void>) => Promise<Stats>;

const CHECKPOINT_FORMAT = 1;
const CHECKPOINT_SLOT = 0;

/** The range of input offsets that a store holds. It is written with each epoch, so that a replay can resume. */
interface ReplayCheckpoint {
  readonly format: number;
  readonly began: readonly Position[];
  readonly reached: readonly InputPosition[];
}

type Topics = Pick<TopicLayout, 'topics'>;

/** Checks a range of the input topics, and returns the replay of it. Neither joins a group or writes to Kafka. */
export async function planReplay(options: Replay): Promise<PlannedReplay> {
  const { job, kafka, store, logger } = options;
  const names = job.inputs.map(({ topic }) => topic);
  const layout = { topics: await describeAll(kafka.admin, names) };
  const { began, from } = await findStart(options, layout);
  const to = await resolvePoint({ admin: kafka.admin, logger }, job.inputs, options.to ?? 'latest', 'latest');
  const reached = new Positions(from);
  checkOrder(reached, to, store);
  const size = new BatchSize(options.batchSize ?? undefined);

  return (record) => {
    logger.info({ offsets: reached.distanceTo(to) }, 'Replaying');
    const commit = async (epoch: ServedEpoch): Promise<void> => {
      await record(epoch);
      size.observe(epoch.counts);
      reached.setAll(epoch.batch.positions);
      const positions = Array.from(reached, (at) => ({ ...at, topicId: topicIdOf(layout, at.topic) }));
      const checkpoint: ReplayCheckpoint = { format: CHECKPOINT_FORMAT, began, reached: positions };
      await epoch.persist(new Map([[CHECKPOINT_SLOT, JSON.stringify(checkpoint)]]));
    };
    return withReadContext(kafka, (context) => {
      const source = drain(readRange(context, from, to), new InputQueue(job.inputs, from, size));
      return runPipeline({ program: job.program, store, source, decode: decodeItem, sink: { commit } });
    });
  };
}

async function findStart(options: Replay, layout: Topics): Promise<Record<'began' | 'from', readonly Position[]>> {
  const { job, kafka, store, logger } = options;
  const refuse = (state: string): never => {
    const message = `The store in ${store.directory} ${state}. Name an empty folder with --store.`;
    throw new CardgraphError('store_foreign', message);
  };
  const resolve = (point: Point): Promise<Position[]> =>
    resolvePoint({ admin: kafka.admin, logger }, job.inputs, point, 'earliest');

  if (store.feed !== undefined) refuse('belongs to a service');
  const checkpoint = await readCheckpoint(store);
  if (checkpoint === undefined) {
    if (!store.isNew && options.from === undefined)
      refuse('was loaded from files, and no --from says what follows them');
    const from = await resolve(options.from ?? 'earliest');
    return { began: from, from };
  }

  const { began, reached } = checkpoint;
  if (reached.some(({ topic, topicId }) => !layout.topics.has(topic) || isRecreated(layout, topic, topicId)))
    refuse('was replayed from other topics, or from ones that were since recreated');
  if (options.from !== undefined) {
    const asked = await resolve(options.from);
    const isAsked = (known: Positions): boolean => asked.every((at) => known.offsetOf(at) === at.offset);
    if (!isAsked(new Positions(began)) && !isAsked(new Positions(reached)))
      refuse('holds a range that neither begins nor ends at this --from');
  }
  return { began, from: await resolve({ offsets: reached }) };
}

async function readCheckpoint(store: ServiceStore): Promise<ReplayCheckpoint | undefined> {
  const text = await store.checkpoint(CHECKPOINT_SLOT);
  const checkpoint = text === undefined ? undefined : (JSON.parse(text) as ReplayCheckpoint);
  if (checkpoint === undefined || checkpoint.format === CHECKPOINT_FORMAT) return checkpoint;
  throw unknownFormat(`The store in ${store.directory}`, checkpoint.format, CHECKPOINT_FORMAT);
}

function checkOrder(from: Positions, to: readonly Position[], store: ServiceStore): void {
  const end = to.find((at) => at.offset < from.offsetOf(at));
  if (end === undefined) return;
  const [start, advice] = store.isNew
    ? ['--from', '']
    : ['what the store holds', ' Name an empty folder with --store.'];
  throw new UsageError(
    `--to is before ${start}: offset ${end.offset} of ${nameOf(end)}, not ${from.offsetOf(end)} or later.${advice}`,
  );
}

async function* drain(
  polls: AsyncIterable<Fetched[]>,
  queue: InputQueue<unknown>,
): AsyncGenerator<InputBatch<unknown>> {
  for await (const fetches of polls) {
    queue.add(fetches);
    while (queue.isFull) yield queue.take();
  }
  while (!queue.isEmpty) yield queue.take();
}
