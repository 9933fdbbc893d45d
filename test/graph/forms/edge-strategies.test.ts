import { expect, test } from 'vitest';
import { aggregateMessages, replicationFactor } from '../../../src/library/pregel.js';
import { edgePlacement } from '../../../src/graph/forms/edge-strategies.js';
import { powerLawEdges, run } from '../../support/graphs.js';

const { edges } = powerLawEdges(10_000);

test.each([1, 2, 3, 4, 5, 7, 9, 10, 16, 17, 31, 64, 100])(
  '2d uses all %i partitions, and at most 2√P a vertex',
  (count) => {
    const { partitionOf } = edgePlacement({ strategy: '2d', count });
    const used = new Set(edges.map(({ from, to }) => partitionOf(from, to)));
    expect([...used].sort((a, b) => a - b)).toEqual([...Array(count).keys()]);
    expect(replicationFactor(edges, { strategy: '2d', count }).max).toBeLessThanOrEqual(2 * Math.sqrt(count));
  },
);

test('on a power-law graph the other strategies copy a hub everywhere, and 2d copies less than a random cut', () => {
  const factor = (strategy) => replicationFactor(edges, { strategy, count: 64 });
  for (const strategy of ['1d', 'random', 'canonical']) expect(factor(strategy).max).toBeGreaterThan(60);
  expect(factor('2d').mean).toBeLessThan(factor('random').mean);
});

test('1d keeps a source’s edges together, and canonical the two directions of an edge', () => {
  const splits = (strategy, twin) => {
    const { partitionOf } = edgePlacement({ strategy, count: 16 });
    return edges.some(({ from, to }) => partitionOf(from, to) !== partitionOf(...twin(from, to)));
  };
  const [sibling, reverse] = [(from) => [from, 'other'], (from, to) => [to, from]];
  expect([splits('1d', sibling), splits('canonical', reverse)]).toEqual([false, false]);
  expect([splits('random', sibling), splits('random', reverse)]).toEqual([true, true]);
});

test.each(['1d', '2d', 'random', 'canonical'])('with %s a run sends one value for each copy', async (strategy) => {
  const [some, edgePartitions] = [edges.slice(0, 2000), { strategy, count: 16 }];
  const steps = [];
  const idle = aggregateMessages({ name: 'idle', send: () => {}, merge: Math.max, edgePartitions });
  await run(idle, [some], { trace: (step) => steps.push(step) });
  expect(steps[0].messages.length / steps[0].active.length).toBe(replicationFactor(some, edgePartitions).mean);
});
