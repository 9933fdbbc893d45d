import { describe, test } from 'vitest';
import { brokers } from '../support/broker.js';
import { useRig } from './support/use-rig.js';
import {
  addWorker,
  freeze,
  kill,
  killDuringWarmUp,
  killWhileFinishing,
  leave,
  returnWithStore,
} from './support/worker-faults.js';

const ROLES = ['leader', 'follower'] as const;

describe('two workers under load lose and repeat nothing', () => {
  const survives = useRig(brokers, 2);

  test('with no fault', () => survives((rig) => rig.healed()));

  test('when a third joins', () => survives(addWorker));

  test('when the leader dies while a third warms up', () => survives((rig) => killDuringWarmUp(rig, 'leader')));

  describe.each(ROLES)('when the %s', (role) => {
    test('leaves', () => survives((rig) => leave(rig, role)));

    test.each(['superstep', 'after-other-commit'])('is killed at %s', (point) =>
      survives((rig) => kill(rig, role, point)),
    );

    test.each(['before-commit', 'assigned'])('is frozen at %s and woken', (point) =>
      survives((rig) => freeze(rig, role, point)),
    );

    test('comes back with an empty store', () => survives((rig) => returnWithStore(rig, role, 'empty')));
  });
});

describe('three workers under load lose and repeat nothing', () => {
  const survives = useRig(brokers, 3);

  test.each(ROLES)("when the %s dies while it finishes another's epoch", (role) =>
    survives((rig) => killWhileFinishing(rig, role)),
  );
});
