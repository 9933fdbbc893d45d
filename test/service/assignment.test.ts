import { expect, test } from 'vitest';
import { sharePartitions } from '../../src/service/group/assignment.js';
import { seededRandom } from '../support/random.js';

const holding = (share: number[], offset = 1) => new Map(share.map((partition) => [partition, offset]));

test.each([1, 3, 8, 24])(
  '%i partitions stay evenly shared, and a join or a leave moves only its own share',
  (count) => {
    const random = seededRandom(count);
    let shares = sharePartitions([new Map()], count);
    for (let step = 0; step < 200; step++) {
      const isJoin = shares.length === 1 || random.chance(0.5);
      const before = isJoin ? [...shares, []] : [...shares];
      const [left = []] = isJoin ? [] : before.splice(random.below(before.length), 1);
      shares = sharePartitions(
        before.map((share) => holding(share)),
        count,
      );

      const sizes = shares.map(({ length }) => length);
      expect(shares.flat().sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
      expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThanOrEqual(1);
      const moved = shares.flatMap((share, at) => share.filter((partition) => !before[at].includes(partition)));
      expect(moved).toHaveLength(isJoin ? Math.floor(count / shares.length) : left.length);
    }
  },
);

test('a worker that comes back gets the partitions of which it has an older copy', () => {
  expect(sharePartitions([holding([0, 1, 2, 3], 9), holding([0, 2], 5)], 4)).toEqual([
    [1, 3],
    [0, 2],
  ]);
});
