import { readOnlyPages } from '../../pregel/storage.js';
import type { Progress } from '../commit/changelog.js';
import { Draft } from '../commit/drafts.js';
import type { Writer } from '../commit/writer.js';
import type { Attempt } from '../context.js';
import type { Position } from '../ports.js';

const VERTICES_PER_TRANSACTION = 50_000;

/**
 * Takes a restored partition from format 1 to 2, by publishing the results that differ between the two. Each transaction
 * counts the vertices that are done, so a crash repeats none: no epoch runs before the end, and their order stays the same.
 * Returns the changelog's new end.
 */
export async function migrate(
  attempt: Attempt,
  writer: Writer,
  partition: number,
  before: Progress,
): Promise<Position[]> {
  const { job, store, scope, logger } = attempt;
  const { migrated: alreadyDone = 0, epoch, decision } = before;
  if (alreadyDone === 'all') return [];
  logger.info({ partition }, 'Migrating the partition to format 2');
  const { program } = job;
  let draft = new Draft(attempt, partition);
  const commit = (migrated: Progress['migrated']): Promise<Position[]> =>
    writer.commit([draft.seal({ ...before, migrated }, epoch, decision)]);

  let seen = 0;
  for await (const vertices of program.migrateResults === undefined ? [] : store.committed.scan(partition)) {
    scope.signal.throwIfAborted();
    for (const [id, text] of vertices) {
      if (++seen <= alreadyDone) continue;
      const state = program.codec.decode(text, id, readOnlyPages(store.committed, id));
      program.migrateResults!({ id, state }, (change) => draft.addOutput(change));
      if (seen % VERTICES_PER_TRANSACTION !== 0) continue;
      await commit(seen);
      draft = new Draft(attempt, partition);
    }
  }
  return commit('all');
}
