/** Leader epochs show that a log was cut, even if it has grown again (KIP-320). The callers of these functions retry. */
import type { Position } from '../service/ports.js';
import { nameOf, Positions } from '../service/positions.js';
import { check } from './errors.js';
import type { Router } from './router.js';
import { EPOCH_END_VERSION, epochEndRequest, NO_EPOCH } from './wire/epoch-end.js';

/** An epoch that was read up to some offset cannot end before it, unless a later leader lacked those records. */
export async function findCuts(router: Router, positions: readonly Position[]): Promise<Position[]> {
  const reached = new Positions(positions.filter(({ leaderEpoch }) => leaderEpoch !== undefined));
  const ends = await epochEnds(router, [...reached], ({ leaderEpoch }, current) =>
    leaderEpoch === current ? NO_EPOCH : leaderEpoch!,
  );
  return ends.filter((end) => end.offset < reached.offsetOf(end));
}

/** Each leader confirms its epoch, because an outdated one would later look like a cut. */
export async function withLeaderEpochs(router: Router, positions: readonly Position[]): Promise<Position[]> {
  const ends = new Positions(await epochEnds(router, positions, (_, current) => current));
  return positions.map((position) => ({ ...position, leaderEpoch: ends.get(position)?.leaderEpoch }));
}

/** Where the chosen epoch ends in each partition. It leaves out those that have none, or whose broker cannot tell. */
async function epochEnds(
  router: Router,
  positions: readonly Position[],
  choose: (position: Position, currentLeaderEpoch: number) => number,
): Promise<Position[]> {
  const ends: Position[] = [];
  await router.forEachLeader(positions, async (leader, led) => {
    const questions = led
      .map((position) => {
        const currentLeaderEpoch = router.leaderEpochOf(position);
        return { ...position, currentLeaderEpoch, leaderEpoch: choose(position, currentLeaderEpoch) };
      })
      .filter(({ leaderEpoch }) => leaderEpoch !== NO_EPOCH);
    if (questions.length === 0 || (await leader.versionOf('OffsetForLeaderEpoch')) < EPOCH_END_VERSION) return;
    const { partitions } = await leader.send('OffsetForLeaderEpoch', () => epochEndRequest(questions));
    for (const { topic, partition, errorCode, leaderEpoch, endOffset: offset } of partitions) {
      check({ errorCode }, nameOf({ topic, partition }));
      if (offset >= 0) ends.push({ topic, partition, offset, leaderEpoch });
    }
  });
  return ends;
}
