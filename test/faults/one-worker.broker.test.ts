import { describe, expect, test } from 'vitest';
import { brokers } from '../support/broker.js';
import { readCommitted } from '../support/kcat.js';
import { interleaveTransactions } from './support/broker-faults.js';
import { useRig } from './support/use-rig.js';
import { COMMIT_POINTS, fillDisk, freeze, kill, loseCommitAnswer, returnWithStore } from './support/worker-faults.js';

describe('a lone worker under load loses and repeats nothing', () => {
  const survives = useRig(brokers, 1);

  test.each(COMMIT_POINTS)('killed at %s', (point) => survives((rig) => kill(rig, 'leader', point)));

  test('killed at random moments', () =>
    survives(async (rig) => {
      for (let kills = 0; kills < 2; kills++) await kill(rig, 'leader');
    }));

  test('when the answer to a commit is lost', () => survives((rig) => loseCommitAnswer(rig, 'leader')));

  test.each(['stale', 'damaged'] as const)('back with a %s store', (state) =>
    survives((rig) => returnWithStore(rig, 'leader', state)),
  );

  test.each(['in-transaction', 'before-commit'])('frozen at %s, replaced and woken', (point) =>
    survives((rig) => freeze(rig, 'leader', point)),
  );

  test('on a disk that is full for a while', () => survives((rig) => fillDisk(rig, 'leader')));

  test('and takes nothing that three interleaved producers abort', () =>
    survives(async (rig) => {
      const { committed } = await interleaveTransactions(rig);
      const upstreamCards = async () => {
        const keys = (await readCommitted(brokers(), `${rig.prefix}.account-roots`)).map(({ key }) => key!);
        return keys.filter((key) => /^(committed|aborted)/.test(key)).sort();
      };
      await expect.poll(upstreamCards, { timeout: 20_000 }).toEqual(committed.sort());
    }));
});
