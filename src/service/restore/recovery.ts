import { MARKER, progressRecord } from '../commit/changelog.js';
import type { Attempt } from '../context.js';
import { LEADER, type RecoveryPoint, type Exchange } from '../exchange/exchange.js';
import { findLostInput } from '../input/lost-input.js';
import { checkHeader, initialWriteSets } from './header.js';
import { migrate } from './migration.js';
import { Positions } from '../positions.js';
import { Restorer } from './restore.js';
import { readCheckpoints, type Checkpoint } from './store.js';
import { changelogOnly, type WriteSet } from '../commit/write-set.js';
import { commitLogged } from '../commit/write-set-log.js';
import type { Writer } from '../commit/writer.js';

export interface Recovered {
  /** The last epoch that was decided. This worker's partitions have all committed their part in it. */
  readonly epoch: number;
  readonly checkpoints: Map<number, Checkpoint>;
}

/**
 * Brings this worker's partitions, in Kafka and in its store, to the last decided epoch. Every earlier writer must have
 * been fenced. What recovery itself commits reaches the store by a restore from the changelog.
 */
export async function recover(attempt: Attempt, writer: Writer, exchange: Exchange): Promise<Recovered> {
  const { partitions, store } = attempt;
  const restorer = new Restorer(attempt);
  const { checkpoints } = restorer;

  const markers = await writer.commit(partitions.map((partition) => changelogOnly(attempt.job, partition, MARKER)));
  await restorer.begin(await readCheckpoints(store), markers);
  await restorer.catchUp(markers);

  const { epoch, decision, initialized } = await agreeOnRecoveryPoint(attempt, writer, exchange, checkpoints);
  await restorer.catchUp(initialized.filter(({ partition }) => partitions.includes(partition)));
  for (const [partition, checkpoint] of checkpoints) checkHeader(attempt, partition, checkpoint);

  const behind = decision?.writeSets.filter(
    ({ partition }) => (checkpoints.get(partition)?.progress!.epoch ?? epoch) < epoch,
  );
  if (behind !== undefined)
    await restorer.catchUp(await commitLogged(attempt, writer, epoch, { ...decision!, writeSets: behind }));

  // Checks that no later owner has written meanwhile, which could have let compaction take records before our markers.
  await writer.prove();
  await restorer.end();

  for (const [partition, { progress }] of [...checkpoints]) {
    await restorer.catchUp(await migrate(attempt, writer, partition, progress!));
  }
  const skips = await skippingWriteSets(attempt, checkpoints);
  await restorer.catchUp(await writer.commit(skips));
  // The group's offsets expire while no worker runs, and a quiet partition would not get them back.
  await writer.commit(
    Array.from(checkpoints, ([partition, { progress }]) => ({ partition, positions: progress!.positions, writes: [] })),
  );
  return { epoch, checkpoints };
}

/** The leader reads the last decision in partition 0, or initializes an empty changelog, and tells the others. */
async function agreeOnRecoveryPoint(
  attempt: Attempt,
  writer: Writer,
  exchange: Exchange,
  checkpoints: ReadonlyMap<number, Checkpoint>,
): Promise<RecoveryPoint> {
  if (attempt.self !== LEADER) return (await exchange.receive('recovery-point', [LEADER]))[0]!;
  const { progress } = checkpoints.get(0)!;
  if (progress !== null && attempt.settings.from !== null)
    attempt.logger.warn('--from is for a first start only: the service carries on where it left off');
  const initialized = progress === null ? await writer.commit(await initialWriteSets(attempt)) : [];
  const point = { epoch: progress?.epoch ?? 0, decision: progress?.decision ?? null, initialized };
  await exchange.tell('recovery-point', point);
  return point;
}

async function skippingWriteSets(attempt: Attempt, checkpoints: ReadonlyMap<number, Checkpoint>): Promise<WriteSet[]> {
  const skips = await findLostInput(attempt, checkpoints);
  return [...checkpoints].flatMap(([partition, { progress }]) => {
    const own = skips.filter((skip) => skip.partition % attempt.layout.partitions === partition);
    if (own.length === 0) return [];
    const positions = [...new Positions([...progress!.positions, ...own])];
    return { ...changelogOnly(attempt.job, partition, progressRecord({ ...progress!, positions })), positions: own };
  });
}
