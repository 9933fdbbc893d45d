import { expect, test } from 'vitest';
import { bfs, hierarchy, maxValue, pageRank, reachable, rollup, shortestPaths } from '../../src/algorithms/index.js';
import { Graph } from '../../src/library/pregel.js';
import { chain, events, run, valuesOf } from '../support/graphs.js';

test('the trace of max-value shows 9 reaching 2, then 3 and 4, then the halt', async () => {
  const steps = [];
  await run(maxValue(), [events('1=9 2=1 3=6 4=8 1>2 2>3 2>4 3>1 3>4')], { trace: (step) => steps.push(step) });
  const nines = steps.map(({ changed }) => changed.filter(({ value }) => value === 9).map(({ id }) => id));
  expect(nines).toEqual([['1'], ['2'], ['3', '4'], []]);
  expect(steps.map(({ superstep, isDone }) => [superstep, isDone])).toEqual([
    [0, false],
    [1, false],
    [2, false],
    [3, true],
  ]);
  expect(steps[0].messages).toContainEqual({ from: '1', to: '2', value: 9 });
  expect(steps[3]).toMatchObject({ active: ['1', '4'], halted: ['1', '4'], messages: [] });
});

test('shortest-paths rejects a negative weight, and keeps the edge as it was', async () => {
  const graph = await Graph.open(shortestPaths({ source: 'a' }));
  const { rejected } = await graph.apply(events('a>b:2 a>b:-1 b>c'));
  expect(rejected).toEqual([{ index: 1, code: 'negative_weight', message: expect.stringContaining('-1') }]);
  expect(await graph.get('c')).toEqual({ distance: 3, path: ['a', 'b', 'c'] });
});

test('a path past its limit is null, and the distance is still given', async () => {
  const values = await run(shortestPaths({ source: 0, maxPathHops: 2 }), [chain(3)]);
  expect([values[2], values[3]]).toEqual([
    { distance: 2, path: ['0', '1', '2'] },
    { distance: 3, path: null },
  ]);
  const places = await run(hierarchy({ maxPathHops: 2 }), [chain(3)]);
  expect([places[2].path, places[3].path, places[3].root]).toEqual([['0', '1', '2'], null, '0']);
});

test('sums and maxima are exact, and are text where a number would lose digits', async () => {
  const graph = events('a>b a>c b>d c>d b=0.1 c=0.2 d=9007199254740993 e=9007199254740992 d>e');
  expect((await run(rollup(), [graph])).a.total).toBe('18014398509481985.3');
  expect((await run(rollup(), [graph, events('-b>d -c>d')])).a.total).toBe(0.3);
  expect((await run(maxValue(), [graph])).e).toBe('9007199254740993');
});

test.each([
  [rollup(), 'twelve'],
  [maxValue(), NaN],
  [maxValue(), '1e999999'],
  [hierarchy(), 'two\nlines'],
  [hierarchy(), { name: ['Ada'] }],
])('$0.name rejects the value $1', async (algorithm, value) => {
  const graph = await Graph.open(algorithm);
  expect((await graph.apply([{ id: 'a', value }])).rejected).toMatchObject([{ code: 'bad_value' }]);
  expect(await valuesOf(graph)).toEqual({});
});

test('reachable holds its limit across batches, and a batch that would pass it commits nothing', async () => {
  const graph = await Graph.open(reachable({ maxPairs: 6 }));
  await graph.apply(chain(3));
  await expect(graph.apply(events('x>y'))).rejects.toMatchObject({ code: 'result_too_large' });
  expect(await graph.get('x')).toBeUndefined();
  await graph.apply(events('x>y -2>3'));
  expect(await graph.get('x')).toEqual(['y']);
});

test('reachable stops within the superstep that would square its tables', async () => {
  const bowTie = Array.from({ length: 10_000 }, (_, at) => events(`a${at}>hub hub>b${at}`)).flat();
  await expect(run(reachable({ maxPairs: 50_000 }), [bowTie])).rejects.toMatchObject({ code: 'result_too_large' });
});

test.each([
  [() => bfs({}), /"source" is missing/],
  [() => pageRank({ damping: 1 }), /damping/],
  [() => pageRank({ tolerance: 0 }), /tolerance/],
  [() => pageRank({ iterations: 3, tolerance: 0.1 }), /not both/],
  [() => reachable({ maxHops: 1.5 }), /maxHops/],
])('a senseless option is refused: %s', (make, message) => {
  expect(make).toThrow(message);
});
