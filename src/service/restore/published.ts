import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { CardgraphError } from '../../errors.js';
import type { Change } from '../../pregel/program.js';
import { GraphStore } from '../../store/graph-store.js';
import { MARKER } from '../commit/changelog.js';
import type { ReadContext } from '../context.js';
import type { ServedJob } from '../job.js';
import { describeAll, inspectTopics } from '../layout.js';
import type { KafkaPorts } from '../ports.js';
import { logRangesOf, positionAt } from '../positions.js';
import { readRange, withReadContext } from '../read-range.js';
import { checkFeed, readCheckpoints, type ServiceStore } from './store.js';

/** A key whose last record in an output topic is not the expected one. Null is a tombstone, or no record. */
export interface TopicDifference {
  readonly type: string;
  readonly key: string | null;
  readonly topic: string;
  readonly published: unknown;
  readonly expected: unknown;
}

/**
 * Compares the last record of each key in the output topics with the expected results. The topics are read into a
 * temporary store, because they may be far larger than memory.
 */
export async function* comparePublished(
  kafka: KafkaPorts,
  outputs: ServedJob['topics']['outputs'],
  expectedChunks: AsyncIterable<readonly Change[]>,
): AsyncGenerator<TopicDifference[]> {
  await describeAll(kafka.admin, Object.values(outputs));
  const differenceOf = (name: string, text: string | undefined, expected: unknown): TopicDifference[] => {
    const published = parseLeniently(text);
    if (text !== undefined && expected !== null && isDeepStrictEqual(published, expected)) return [];
    const [type, key] = JSON.parse(name) as [string, string | null];
    return [{ type, key, topic: outputs[type]!, published, expected }];
  };
  const directory = await mkdtemp(join(tmpdir(), 'cardgraph-verify-'));
  let unmatched: GraphStore | undefined;
  try {
    const store = (unmatched = await GraphStore.open({ directory, program: 'published', partitions: 1 }));
    await withReadContext(kafka, (context) => fold(context, outputs, store));
    for await (const changes of expectedChunks) {
      const names = changes.map(({ type, key }) => nameOfKey(type, key));
      const texts = await store.committed.readMany(names);
      yield changes.flatMap(({ value }, at) => differenceOf(names[at]!, texts[at], value));
      await store.restore(names.map((key) => ({ key, value: undefined })));
    }
    for await (const left of store.committed.scan())
      yield left.flatMap(([name, text]) => differenceOf(name, text, null));
  } finally {
    await unmatched?.close().catch(() => undefined);
    await rm(directory, { recursive: true, force: true });
  }
}

/** Checks that a worker's store belongs to these topics and has caught up, so that the two can be compared. */
export async function requireCaughtUp(kafka: KafkaPorts, job: ServedJob, store: ServiceStore): Promise<void> {
  if (store.feed === undefined) return;
  checkFeed(store, job, await inspectTopics(kafka.admin, job));
  const checkpoints = await readCheckpoints(store);
  const ranges = await kafka.admin.logRanges(job.topics.changelog);
  const from = ranges.map((range) => positionAt(range, checkpoints.get(range.partition)!.offset));
  const to = ranges.map((range) => positionAt(range, range.stableEnd));
  await withReadContext(kafka, async (context) => {
    for await (const fetches of readRange(context, from, to)) {
      if (fetches.every(({ records }) => records.every(({ key }) => String(key) === MARKER.key))) continue;
      throw new CardgraphError(
        'store_behind',
        `The store in ${store.directory} is behind ${job.topics.changelog}, so its results would differ. ` +
          'Run "cardgraph serve --until-idle" on it as the only worker, and then verify again.',
      );
    }
  });
}

async function fold(context: ReadContext, outputs: ServedJob['topics']['outputs'], store: GraphStore): Promise<void> {
  for (const [type, topic] of Object.entries(outputs)) {
    const ranges = await logRangesOf(context.kafka.admin, [{ topic }]);
    const from = ranges.map((range) => positionAt(range, range.logStart));
    const to = ranges.map((range) => positionAt(range, range.stableEnd));
    for await (const fetches of readRange(context, from, to)) {
      const records = fetches.flatMap((fetched) => fetched.records);
      await store.restore(
        records.map(({ key, value }) => ({ key: nameOfKey(type, key?.toString() ?? null), value: value?.toString() })),
      );
    }
  }
}

function nameOfKey(type: string, key: string | null): string {
  return JSON.stringify([type, key]);
}

/** Parses JSON, and returns any other text as it is. */
function parseLeniently(text: string | undefined): unknown {
  try {
    return text === undefined ? null : JSON.parse(text);
  } catch {
    return text;
  }
}
