/** With the changelog gone, the rest of Kafka must tell whether a copy has the last epoch. */
import { isDeepStrictEqual } from 'node:util';
import { CardgraphError } from '../../errors.js';
import type { Change } from '../../pregel/program.js';
import type { GraphStore } from '../../store/graph-store.js';
import { readLastProgress } from '../backfill/state.js';
import { groupIdOf } from '../job.js';
import { nameOf, Positions } from '../positions.js';
import { comparePublished, type TopicDifference } from '../restore/published.js';
import type { Copy, RewriteContext } from './copies.js';

/** All the results of a stored vertex. */
export type ResultsOf = (id: string, text: string, store: GraphStore) => readonly Change[];

/** Fatal if anything shows that a copy is older than what the service has published. Every writer must be fenced. */
export async function requireCurrent(
  context: RewriteContext,
  copies: readonly Copy[],
  resultsOf: ResultsOf,
): Promise<void> {
  await checkEpochs(context, copies);
  await checkGroupOffsets(context, copies);
  const { kafka, job, logger } = context;
  logger.info('Comparing the stores with the output topics');
  const isMigrated = copies.every(({ progress }) => progress.migrated === 'all');
  for await (const differences of comparePublished(kafka, job.topics.outputs, resultsIn(copies, resultsOf))) {
    const difference = differences.find((found) => isMigrated || !onlyLacksFields(found));
    if (difference !== undefined) throw stale('A store', `${difference.topic} has other results`);
  }
}

async function checkEpochs(context: RewriteContext, copies: readonly Copy[]): Promise<void> {
  const { kafka, job } = context;
  const leader = copies[0]!;
  const exchange = await kafka.admin.logRanges(job.topics.exchange);
  for (const copy of copies) {
    const { epoch } = copy.progress;
    if (epoch > leader.progress.epoch) throw staleCopy(leader, `partition ${copy.partition} has a later epoch`);
    const logged = await readLastProgress(context, job, undefined, copy.partition);
    if (logged !== null && logged.epoch > epoch) throw staleCopy(copy, `${job.topics.changelog} has a later epoch`);
    // A decided epoch that was never finished is still on the exchange, and the next recovery finishes it.
    const due = leader.progress.decision?.writeSets.find(({ partition }) => partition === copy.partition);
    if (due !== undefined && epoch < leader.progress.epoch && exchange[due.log]!.logStart > due.start)
      throw staleCopy(copy, `it lacks its part in epoch ${leader.progress.epoch}`);
  }
}

async function checkGroupOffsets({ kafka, job, logger }: RewriteContext, copies: readonly Copy[]): Promise<void> {
  const group = groupIdOf(job.prefix);
  const stored = new Positions(copies.flatMap(({ progress }) => progress.positions));
  const committed = await kafka.admin.groupOffsets(group, [...stored]);
  if (committed.length === 0) logger.warn(`The offsets of the group ${group} have expired, and cannot be compared`);
  const ahead = committed.find((position) => position.offset > stored.offsetOf(position));
  if (ahead === undefined) return;
  throw staleCopy(
    copies[ahead.partition % copies.length]!,
    `it has read ${nameOf(ahead)} up to offset ${stored.offsetOf(ahead)}, and the group ${group} up to ${ahead.offset}`,
  );
}

async function* resultsIn(copies: readonly Copy[], resultsOf: ResultsOf): AsyncGenerator<Change[]> {
  for (const { store, partition } of copies) {
    for await (const vertices of store.committed.scan(partition))
      yield vertices.flatMap(([id, text]) => resultsOf(id, text, store));
  }
}

/** Until their migration, the records that format 1 published lack the fields that came later. */
function onlyLacksFields({ published, expected }: TopicDifference): boolean {
  return published instanceof Object && isDeepStrictEqual({ ...(expected as object), ...published }, expected);
}

function staleCopy({ partition, store }: Copy, evidence: string): CardgraphError {
  return stale(`Partition ${partition} in ${store.directory}`, evidence);
}

function stale(subject: string, evidence: string): CardgraphError {
  return new CardgraphError(
    'store_behind',
    `${subject} is stale: ${evidence}. The changelog was not written. Name the stores that the workers last ran on, ` +
      'or rebuild from the input topics under a new --prefix.',
  );
}
