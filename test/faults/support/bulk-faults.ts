// What can befall the commands that write a whole changelog: a backfill, and the rewrite of one that was lost.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { deleteRecords } from '../../support/lost-changelog.js';
import type { Rig } from './rig.js';

const POINTS = ['in-transaction', 'before-commit', 'commit-unanswered', 'after-commit'];
/** Either command makes more commits than this. */
const FEWEST_COMMITS = 4;

/** Runs a command until it has been killed at one of its first commits. */
async function killCommand(rig: Rig, args: string[]) {
  const { pick, below } = rig.random;
  const point = pick(POINTS);
  const trap = rig.lay('leader', point, 'kill');
  const command = rig.run(args, { UNHARMED_COMMITS: `${below(FEWEST_COMMITS)}` });
  await rig.until(`the end of ${args[0]}`, () => command.hasEnded);
  if (!trap.isSprung()) rig.fail(`${args[0]} ended before it came to ${point}`);
}

async function finishCommand(rig: Rig, args: string[]) {
  const command = rig.run(args);
  await rig.until(`the end of ${args[0]}`, () => command.hasEnded);
  const [code] = await command.ended;
  // 3 says that some input was rejected.
  if (code !== 0 && code !== 3) rig.fail(`${args[0]} exited with ${code}`);
}

/** Starts the prefix with a backfill that is killed so many times. A worker then goes on from its store. */
export async function killBackfill(rig: Rig, kills: number) {
  assert.equal(rig.workers.size, 0);
  const store = join(rig.folder, 'backfill');
  const args = ['backfill', '--store', store, '--batch-size', '2'];
  await rig.until('some input', () => rig.traffic.bursts >= 5);
  for (let killed = 0; killed < kills; killed++) await killCommand(rig, args);
  await finishCommand(rig, args);
  rig.start(store);
  await rig.healed();
}

/** The changelog loses records under load. All workers stop, the first rewrite is killed, and one store is then lost. */
export async function loseChangelog(rig: Rig, extent: 'all' | 'part') {
  const workers = [...rig.workers];
  const stores = workers.map(({ store }) => store);
  rig.workers.clear();
  await deleteRecords(rig, (ends) => ends.map((end) => (extent === 'all' ? end : { ...end, offset: end.offset - 3 })));
  for (const worker of workers) {
    await rig.until('a worker to stop', () => worker.hasEnded || worker.said('The worker has stopped').length > 0);
    worker.signal('SIGTERM');
    await worker.ended;
    assert.match(worker.log.at(-1).msg, /^error: .*(rewrite-changelog|cleanup\.policy)/);
  }
  const args = ['rewrite-changelog', ...stores];
  await killCommand(rig, args);
  // The kill may have come after the last commit, and then there is nothing left to do.
  await finishCommand(rig, args);
  for (const store of stores.slice(1)) rig.start(store);
  rig.start();
  await rig.flowsAgain();
}
