import type { EventEmitter } from 'node:events';
import { CardgraphError } from '../../errors.js';
import type { StagingStore } from '../../pipeline/steps.js';
import type { ScannableStorage, StorageEvents, Write } from '../../pregel/storage.js';
import type { Checkpoints } from '../../store/graph-store.js';
import type { PartitionState } from '../commit/changelog.js';
import { foreignStore, REWRITE_COMMAND, unknownFormat } from '../errors.js';
import type { Note } from '../input/suspects.js';
import type { ServedJob } from '../job.js';
import { isRecreated, topicIdOf, type TopicLayout } from '../layout.js';

/** What the service needs of a store. `GraphStore` is one, and says what each member means. */
export interface ServiceStore extends StagingStore {
  readonly directory: string;
  readonly partitions: number;
  readonly isNew: boolean;
  readonly feed: unknown;
  readonly committed: ScannableStorage & {
    readonly changes: EventEmitter<StorageEvents>;
    readonly isMidEpoch: boolean;
    scan(partition: number): ReturnType<ScannableStorage['scan']>;
  };
  readonly cacheStats: { readonly hits: number; readonly misses: number };
  readonly cachedBytes: number;
  setFeed(feed: unknown): Promise<void>;
  restore(writes: readonly Write[], checkpoints?: Checkpoints): Promise<void>;
  restoreStandby(writes: readonly Write[], checkpoints?: Checkpoints): Promise<void>;
  checkpoint(partition: number): Promise<string | undefined>;
  dropPartition(partition: number): Promise<void>;
  close(): Promise<void>;
}

/** Where a worker keeps its store. */
export interface StoreFolder<Store extends ServiceStore = ServiceStore> {
  /** Opens the store, or creates one with this many partitions. */
  open(partitions: number): Promise<Store>;
  /** Deletes a closed, damaged store. Fails if the changelog may not have what it held. */
  destroy(): Promise<void>;
  /** Says which input is under way, for the next start after a crash. Use it only while the store is open. */
  readonly epochNote?: Note;
}

/** A store's offset and state in one changelog partition. It is written in one batch with the graph's changes. */
export interface Checkpoint extends PartitionState {
  /** Applying the changelog from here on gives the latest state. */
  readonly offset: number;
  /** False during a recovery and for a standby copy, when the stored graph may mix several epochs. */
  readonly isWhole: boolean;
  /** When a restore from the changelog's start began, or null once it has ended. */
  readonly rebuildingSinceMs: number | null;
}

const FEED_FORMAT = 1;

/** Names the changelog that a store follows. */
interface Feed {
  /** The format version of this record and of the checkpoints. */
  readonly format: number;
  readonly changelog: string;
  readonly topicId: string | null;
}

/** Ties a new store to the changelog, and refuses one that holds anything else. */
export async function claimStore(store: ServiceStore, job: ServedJob, layout: TopicLayout): Promise<void> {
  if (store.feed === undefined && store.isNew && store.partitions === layout.partitions)
    await store.setFeed(feedOf(job, layout));
  checkFeed(store, job, layout);
}

export function feedOf({ topics: { changelog } }: ServedJob, layout: TopicLayout): Feed {
  return { format: FEED_FORMAT, changelog, topicId: topicIdOf(layout, changelog) };
}

/** Refuses a store that does not follow this very changelog. */
export function checkFeed(store: ServiceStore, job: ServedJob, layout: TopicLayout): void {
  checkOwnStore(store, job, layout);
  if (!followsOtherTopic(store, job, layout)) return;
  throw foreignStore(
    store.directory,
    `follows a ${job.topics.changelog} that was since deleted and recreated, or another cluster's. If the changelog was ` +
      `lost, keep this store and give it to "${REWRITE_COMMAND}". If not, it is of no use here`,
  );
}

/** Refuses a store that no worker of this prefix has made. */
export function checkOwnStore(store: ServiceStore, { topics }: ServedJob, layout: TopicLayout): void {
  const foreign = (detail: string): Error => foreignStore(store.directory, detail);
  if (store.partitions !== layout.partitions) {
    const counts = `has ${store.partitions} partitions, but ${topics.changelog} has ${layout.partitions}`;
    throw foreign(`${counts}, so it was built from files or from other topics`);
  }
  if (store.feed === undefined) {
    const advice = 'Send its events with "cardgraph publish" if the topics lack them';
    throw foreign(`was built by "load" or "replay", so Kafka knows nothing of it. ${advice}`);
  }
  const { format, changelog } = store.feed as Feed;
  if (format !== FEED_FORMAT) throw unknownFormat(`The store in ${store.directory}`, format, FEED_FORMAT);
  if (changelog !== topics.changelog)
    throw foreign(`belongs to another prefix: it follows ${changelog}, not ${topics.changelog}`);
}

/** Whether a store of this prefix follows an earlier topic of the changelog's name. */
export function followsOtherTopic(store: ServiceStore, { topics }: ServedJob, layout: TopicLayout): boolean {
  return isRecreated(layout, topics.changelog, (store.feed as Feed).topicId);
}

export async function readCheckpoints(store: ServiceStore): Promise<Map<number, Checkpoint>> {
  const partitions = Array.from({ length: store.partitions }, (_, partition) => partition);
  const texts = await Promise.all(partitions.map((partition) => store.checkpoint(partition)));
  return new Map(texts.flatMap((text, at) => (text === undefined ? [] : [[at, JSON.parse(text) as Checkpoint]])));
}

export function encodeCheckpoints(checkpoints: Iterable<readonly [number, Checkpoint]>): Checkpoints {
  return new Map(Array.from(checkpoints, ([partition, checkpoint]) => [partition, JSON.stringify(checkpoint)]));
}

/** Refuses a store that lacks part of the graph: one worker's share, standby copies, or an unfinished restore. */
export async function requireWholeGraph(store: ServiceStore): Promise<void> {
  if (store.feed === undefined) return;
  const checkpoints = [...(await readCheckpoints(store)).values()];
  const whole = checkpoints.filter(({ isWhole }) => isWhole).length;
  if (whole === store.partitions) return;
  const state =
    whole > 0
      ? `holds only ${whole} of the graph's ${store.partitions} partitions, standby copies aside`
      : 'was left in the middle of a restore, or has only standby copies';
  throw new CardgraphError(
    'store_partial',
    `The store in ${store.directory} ${state}. Run "cardgraph serve --until-idle" on it as the only worker, ` +
      'or build a whole store with "cardgraph replay".',
  );
}

/** As `requireWholeGraph`, but one worker's share passes if it has no copy that lags. Released programs open such stores. */
export async function requireCurrent(store: ServiceStore): Promise<void> {
  const checkpoints = store.feed === undefined ? [] : [...(await readCheckpoints(store)).values()];
  if (checkpoints.some(({ isWhole }) => !isWhole)) await requireWholeGraph(store);
}
