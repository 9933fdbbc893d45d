import { describe, expect, test } from 'vitest';
import {
  aggregateMessages,
  bestOffer,
  gatherApplyScatter,
  Graph,
  pregel,
  triplets,
} from '../../../src/library/pregel.js';
import { randomBatches } from '../../algorithms/naive.js';
import { scratchFolder } from '../../support/folders.js';
import { events, run, runOnWorkers, valuesOf } from '../../support/graphs.js';
import { seededRandom } from '../../support/random.js';
import { programs } from './programs.js';

const plus = (a, b) => a + b;

describe('pregel', () => {
  test('a vertex runs until it votes to halt, and a message wakes it', async () => {
    const steps = [];
    const algorithm = pregel({
      name: 'alarm',
      initial: () => [],
      compute(vertex, messages) {
        vertex.value.push([vertex.superstep, vertex.vertexCount, ...messages]);
        if (vertex.id === 'a' && vertex.superstep === 2) vertex.send('b', 'wake up');
        if (vertex.id === 'b' || vertex.superstep === 2) vertex.voteToHalt();
      },
    });
    expect(await run(algorithm, [events('a>b')], { trace: (step) => steps.push(step) })).toEqual({
      a: [
        [0, 2],
        [1, 2],
        [2, 2],
      ],
      b: [
        [0, 2],
        [3, 2, 'wake up'],
      ],
    });
    expect(steps.map(({ active, halted }) => `${active}|${halted}`)).toEqual(['a,b|b', 'a|', 'a|a', 'b|b']);
    expect(steps[2].messages).toEqual([{ from: 'a', to: 'b', value: 'wake up' }]);
  });

  test('values, messages and aggregates keep what JSON would lose, between workers too', async () => {
    const odd = { far: -Infinity, seen: new Set(['x']), big: 2n ** 70n, by: new Map([[1, [NaN, undefined]]]) };
    const most = { initial: 0, merge: Math.max };
    const algorithm = pregel({
      name: 'odd',
      initial: () => null,
      aggregators: [most],
      compute(vertex, [message]) {
        if (vertex.superstep === 0) for (const { id } of vertex.outEdges) vertex.send(id, odd);
        else vertex.value = [message, vertex.aggregated(most)];
        vertex.aggregate(most, vertex.id === 'a' ? Infinity : 1);
        vertex.voteToHalt();
      },
    });
    const expected = { a: null, b: [odd, Infinity], c: [odd, Infinity], d: [odd, Infinity] };
    expect(await run(algorithm, [events('a>b a>c a>d')])).toEqual(expected);
    expect(await runOnWorkers(algorithm, [events('a>b a>c a>d')], 4)).toEqual(expected);
  });

  test.each([
    [(vertex) => vertex.send('nobody', 1), /"nobody" in superstep 1.*no such vertex/],
    [(vertex) => (vertex.value = new Date()), /"a" in superstep 0.*a Date is not plain data/],
    [(vertex) => vertex.aggregate({ initial: 0, merge: plus }, 1), /does not list this aggregator/],
  ])('a misuse is named: %s', async (misuse, message) => {
    const algorithm = pregel({
      name: 'misuse',
      initial: () => 0,
      compute: (vertex) => (misuse(vertex), vertex.voteToHalt()),
    });
    await expect(run(algorithm, [[{ id: 'a' }]])).rejects.toThrow(message);
  });
});

test.each([
  ['out', ['b>c', 'b>d', 'c>e']],
  ['in', ['a>b', 'a>c', 'b>c']],
  ['either', ['a>b', 'a>c', 'b>c', 'b>d', 'c>e']],
  ['both', ['b>c']],
])('with the active direction %s, send runs once on %s', async (activeDirection, expected) => {
  const seen = [];
  const send = ({ from, to, sendToTarget }) => {
    if (from.value + to.value > 0) seen.push(`${from.id}>${to.id}`);
    else if (from.id === 'a') sendToTarget(1);
  };
  const algorithm = triplets({
    name: 'directions',
    initial: () => 0,
    update: plus,
    merge: plus,
    send,
    activeDirection,
  });
  await run(algorithm, [events('a>b a>c b>c b>d c>e d>e')]);
  expect(seen.sort()).toEqual(expected);
});

describe('aggregateMessages', () => {
  const followers = [{ id: 'a', value: 30 }, { id: 'b', value: 20 }, { id: 'c', value: 5 }, ...events('a>c:2 b>c a>b')];
  const sumOf = (send, fields) => aggregateMessages({ name: 'sum', send, merge: plus, fields });

  test('merges what each vertex is sent, and follows later batches', async () => {
    const weighed = sumOf(({ from, to, weight, sendToTarget }) => sendToTarget((from.value - to.value) * weight));
    expect(await run(weighed, [followers])).toEqual({ a: null, b: 10, c: 65 });
    expect(await run(weighed, [followers, events('-a>b -b>c')])).toEqual({ a: null, b: null, c: 50 });
  });

  test.each([
    ['none', []],
    ['from', ['a', 'b']],
    ['to', ['b', 'c']],
    ['both', ['a', 'b', 'c']],
  ])('with the fields %s, ships the values of %s', async (fields, expected) => {
    const steps = [];
    const degrees = await run(
      sumOf(({ sendToSource }) => sendToSource(1), fields),
      [followers],
      { trace: (step) => steps.push(step) },
    );
    const shipped = steps[0].messages.filter(({ value }) => value !== null).map(({ from }) => from);
    expect([...new Set(shipped)].sort()).toEqual(expected);
    expect(degrees).toEqual({ a: 2, b: 1, c: null });
  });

  test('fails if send reads a field that it did not ask for', async () => {
    await expect(
      run(
        sumOf(({ to, sendToSource }) => sendToSource(to.value), 'from'),
        [followers],
      ),
    ).rejects.toThrow(/"fields"/);
  });
});

test('bestOffer repairs a program of the user’s: the widest path', async () => {
  const widest = bestOffer({
    name: 'widest',
    own: ({ id }) => (id === 's' ? 100 : null),
    extend: (width, weight) => Math.min(width, weight),
    compare: (a, b) => b - a,
  });
  const pipes = events('s>a:9 a>b:7 b>a:8 s>b:2');
  expect(await run(widest, [pipes])).toEqual({ s: 100, a: 9, b: 7 });
  expect(await run(widest, [pipes, events('-s>a')])).toEqual({ s: 100, a: 2, b: 2 });
});

describe('bestOffer', () => {
  const cheapest = (rules) =>
    bestOffer({ name: 'cheapest', own: ({ id }) => (id === '1' ? 0 : null), compare: (a, b) => a - b, ...rules });

  test('keeps an offer that JSON would lose', async () => {
    const own = ({ id }) => (id === '1' ? Infinity : null);
    const widest = cheapest({ own, extend: (width, weight) => Math.min(width, weight), compare: (a, b) => b - a });
    expect(await run(widest, [events('1>2:3'), events('1>3:4')])).toEqual({ 1: Infinity, 2: 3, 3: 4 });
  });

  test.each(['out', 'both'])('follows the inputs that extend reads, in the direction %s', async (direction) => {
    const extend = (cost, weight, from) => cost + (weight < 1 ? Math.round(10 * Math.abs(from.input)) : 1);
    const tolls = cheapest({ direction, extend });
    for (let seed = 0; seed < 40; seed++) {
      const batches = randomBatches(seededRandom(seed));
      expect(await run(tolls, batches), `seed ${seed}`).toEqual(await run(tolls, [batches.flat()]));
    }
  });

  test('wakes no other vertex for an input that extend does not read', async () => {
    const graph = await Graph.open(cheapest({ extend: (cost, weight) => cost + weight }));
    await graph.apply(events('1>2 2>3'));
    expect((await graph.apply(events('1=5'))).stats.vertexReads).toBe(1);
  });

  test('follows a candidate that differs but keeps its rank', async () => {
    const named = cheapest({
      own: ({ id, input }) => [Number(id), input],
      compare: (a, b) => a[0] - b[0],
      differs: (a, b) => a[1] !== b[1],
    });
    expect(await run(named, [events('1>2 1=old'), events('1=new')])).toEqual({ 1: [1, 'new'], 2: [1, 'new'] });
  });

  test.each([
    [(cost, weight) => cost + weight, /vertex "2".*made an offer better/],
    [() => undefined, /vertex "1".*gave no offer/],
  ])('fails where extend breaks its rule: %s', async (extend, message) => {
    await expect(run(cheapest({ extend }), [events('1>2 2>1:-2')])).rejects.toThrow(message);
  });
});

test('a function that makes an algorithm is not taken for one', async () => {
  await expect(Graph.open(bestOffer)).rejects.toThrow(/needs an algorithm/);
});

describe('an error in a program', () => {
  const boom = new Error('boom');
  const fail = () => {
    throw boom;
  };
  const { pregel: asPregel, triplets: asTriplets, gather: asGather } = programs.distances;
  const relay = (vertex, messages) => {
    if (vertex.id === 'bad' && vertex.superstep === 2) fail();
    if (messages.length > 0 || vertex.id === '1') for (const { id } of vertex.outEdges) vertex.send(id, 0);
    vertex.voteToHalt();
  };

  test.each([
    ['compute', asPregel({ compute: relay }), '"bad" in superstep 2'],
    ['combine', asPregel({ combine: fail }), '"bad" in superstep 0'],
    [
      'update',
      asTriplets({ update: (_, message, { id }) => (id === 'bad' ? fail() : message) }),
      '"bad" in superstep 0',
    ],
    ['send', asTriplets({ send: ({ from }) => from.id === 'x' && fail() }), '"x" in superstep 1'],
    ['gather', asGather({ gather: ({ id }) => (id === 'bad' ? fail() : 0) }), '"bad" in superstep 1'],
    ['sum', asGather({ sum: fail }), '"bad" in superstep 1'],
    [
      'own',
      bestOffer({ name: 'own', own: ({ id }) => (id === 'bad' ? fail() : 0), compare: () => 0 }),
      '"bad" in superstep 0',
    ],
  ])('in %s names the vertex and superstep, and commits nothing', async (_, algorithm, place) => {
    const store = scratchFolder();
    const graph = await Graph.open(algorithm, { store });
    await graph.apply(events('1>2'));
    const before = await valuesOf(graph);
    const failure = { code: 'program_failed', message: expect.stringContaining(place), cause: boom };
    await expect(graph.apply(events('2>bad x>bad'))).rejects.toMatchObject(failure);
    expect(await valuesOf(graph)).toEqual(before);
    await graph.apply(events('y>z'));
    await graph.close();
    const reopened = await Graph.open(algorithm, { store });
    expect(Object.keys(await valuesOf(reopened)).sort()).toEqual(['1', '2', 'y', 'z']);
    await reopened.close();
  });
});

test.each([
  [() => pregel({ name: 'p', initial: () => 0 }), /needs a function "compute"/],
  [() => gatherApplyScatter({}), /needs a name/],
  [() => programs.distances.triplets({ activeDirection: 'Out' }), /activeDirection must be one of/],
  [() => programs.distances.gather({ edgePartitions: { strategy: '3d' } }), /strategy must be one of/],
])('a faulty definition is refused: %s', (define, message) => {
  expect(define).toThrow(message);
});
