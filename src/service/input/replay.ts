import { isDeepStrictEqual } from 'node:util';
import { CardgraphError, UsageError } from '../../errors.js';
import type { Logger } from '../../logger.js';
import type { EventReader } from '../../pipeline/ports.js';
import type { InputPosition } from '../commit/changelog.js';
import type { ReadContext } from '../context.js';
import { unknownFormat } from '../errors.js';
import type { InputBatch } from './input-queue.js';
import type { TopicJob } from '../job.js';
import { describeAll, isRecreated, topicIdOf, type TopicLayout } from '../layout.js';
import { resolvePoint, type Point } from './points.js';
import type { KafkaPorts, Position } from '../ports.js';
import { nameOf, Positions } from '../positions.js';
import type { ServiceStore } from '../restore/store.js';
import type { Checkpoints } from '../../store/graph-store.js';
import { topicReader } from './topic-reader.js';

export interface Replay<Input> {
  readonly job: Pick<TopicJob<unknown, Input>, 'inputs'>;
  readonly kafka: KafkaPorts;
  readonly store: ServiceStore;
  readonly logger: Logger;
  /** The names of the files whose events come before the range. */
  readonly files: readonly string[];
  /** By default where an earlier replay into this store ended, or else the earliest. */
  readonly from?: Point | undefined;
  /** Where to stop, exclusive. By default the latest offsets. */
  readonly to?: Point | undefined;
}

export interface PlannedReplay<Input> {
  readonly reader: EventReader<Input, InputBatch<Input>>;
  /** Whether it goes on from an earlier replay into this store, which has then applied the files. */
  readonly isResumed: boolean;
}

const CHECKPOINT_FORMAT = 1;
const CHECKPOINT_SLOT = 0;

/** The range of input offsets that a store holds. It is written with each epoch, so that a replay can resume. */
interface ReplayCheckpoint {
  readonly format: number;
  readonly began: readonly Position[];
  readonly reached: readonly InputPosition[];
  readonly files?: readonly string[] | undefined;
}

type Topics = Pick<TopicLayout, 'topics'>;

/** Checks a range of the input topics against the store, and gives its reader. Neither joins a group or writes to Kafka. */
export async function planReplay<Input>(context: ReadContext, options: Replay<Input>): Promise<PlannedReplay<Input>> {
  const { job, kafka, store, logger } = options;
  const names = job.inputs.map(({ topic }) => topic);
  const layout = { topics: await describeAll(kafka.admin, names) };
  const { began, from, files, isResumed } = await findStart(options, layout);
  const to = await resolvePoint({ admin: kafka.admin, logger }, job.inputs, options.to ?? 'latest', 'latest');
  const reached = new Positions(from);
  checkOrder(reached, to, store);
  logger.info({ offsets: reached.distanceTo(to) }, 'Replaying');

  const checkpointsAfter = (read: InputBatch<Input> | 'nothing' | 'all'): Checkpoints => {
    if (read !== 'nothing') reached.setAll(read === 'all' ? to : read.positions);
    const positions = Array.from(reached, (at) => ({ ...at, topicId: topicIdOf(layout, at.topic) }));
    const checkpoint: ReplayCheckpoint = { format: CHECKPOINT_FORMAT, began, reached: positions, files };
    return new Map([[CHECKPOINT_SLOT, JSON.stringify(checkpoint)]]);
  };
  return { reader: { ...topicReader(context, job.inputs, from, to), checkpointsAfter }, isResumed };
}

interface Start extends Pick<ReplayCheckpoint, 'began' | 'files'> {
  readonly from: readonly Position[];
  readonly isResumed: boolean;
}

async function findStart(options: Replay<unknown>, layout: Topics): Promise<Start> {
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
    if (!store.isNew && options.from === undefined && options.files.length === 0)
      refuse('was loaded from files, and no --from says what follows them');
    const from = await resolve(options.from ?? 'earliest');
    return { began: from, from, files: options.files, isResumed: false };
  }

  const { began, reached, files = [] } = checkpoint;
  if (options.files.length > 0 && !isDeepStrictEqual(options.files, files))
    refuse('holds a range that did not begin with these files');
  if (reached.some(({ topic, topicId }) => !layout.topics.has(topic) || isRecreated(layout, topic, topicId)))
    refuse('was replayed from other topics, or from ones that were since recreated');
  if (options.from !== undefined) {
    const asked = await resolve(options.from);
    const isAsked = (known: Positions): boolean => asked.every((at) => known.offsetOf(at) === at.offset);
    if (!isAsked(new Positions(began)) && !isAsked(new Positions(reached)))
      refuse('holds a range that neither begins nor ends at this --from');
  }
  return { began, from: await resolve({ offsets: reached }), files, isResumed: true };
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
