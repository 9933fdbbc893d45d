import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as algorithms from '../../src/algorithms/index.js';
import { CardProcessor, serveCards, serveGraph } from '../../src/index.js';
import { aggregateMessages, bestOffer, Graph, triplets } from '../../src/library/pregel.js';
import { programs } from '../graph/forms/programs.js';
import { scratchFolder } from '../support/folders.js';
import { chain, events, powerLawEdges, run, valuesOf } from '../support/graphs.js';

const { pregel: asPregel, triplets: asTriplets, gather: asGather } = programs.distances;
const asOffer = (more) => bestOffer({ name: 'offer', own: () => 0, compare: (a, b) => a - b, ...more });
const asAggregation = (more) => aggregateMessages({ name: 'round', send() {}, merge: Math.max, ...more });
const scattering = (signal) => asGather({ deltaCaching: true, maxIterations: 2, scatter: () => signal });
const edges = [events('1>2 3>2')];

let warnings;
beforeEach(() => {
  warnings = [];
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation((message) => void warnings.push(message));
  return () => spy.mockRestore();
});

describe.each([
  ['compute', asPregel],
  ['initial', asPregel],
  ['combine', asPregel],
  ['send', asTriplets],
  ['send', asAggregation],
  ['gather', asGather],
  ['scatter', asGather],
  ['compare', asOffer],
  ['extend', asOffer],
])('%s', (name, define) => {
  test('cannot be async, or give a promise', async () => {
    expect(() => define({ [name]: async () => 0 })).toThrow(`"${name}" is async`);
    const failing = define({ [name]: () => Promise.reject(new Error('late')) });
    await expect(run(failing, edges)).rejects.toThrow(/gave a promise.*without async or promises/);
  });
});

test.each([
  [asTriplets({ send: ({ to }) => [[to.id, 1]] }), /Call sendToTarget/],
  [asTriplets({ send: ({ to }) => ({ to: to.id, message: 1 }) }), /Call sendToTarget/],
  [asAggregation({ send: ({ to }) => [[to.id, 1]].values() }), /Call sendToTarget/],
  [asPregel({ compute: ({ outEdges }) => outEdges.map(({ id }) => [id, 1]) }), /Call vertex.send/],
])('returned messages are an error that says what to write: %#', async (algorithm, advice) => {
  await expect(run(algorithm, edges)).rejects.toThrow(advice);
});

test('a generator is refused, and a returned number is named in a warning', async () => {
  expect(() => asTriplets({ *send() {} })).toThrow(/"send" is a generator/);
  await run(asTriplets({ send: ({ weight }) => weight }), edges);
  expect(warnings).toEqual([expect.stringMatching(/returned a number.*Call sendToTarget/)]);
});

test.each([
  ({ sendToTarget, sendToSource }) => [sendToTarget(1), sendToSource(1)],
  ({ to, sendToTarget }) => to.value ?? sendToTarget(1),
  () => [],
])('what an arrow function happens to return is no mistake: %s', async (send) => {
  await run(asAggregation({ send }), [[...edges[0], { id: 2, value: { x: 1 } }]]);
  expect(warnings).toEqual([]);
});

test('a compare that gives a boolean is an error', async () => {
  await expect(run(asOffer({ compare: (a, b) => a < b }), edges)).rejects.toThrow(/such as a - b/);
});

test('a compare that returns nothing is named in a warning', async () => {
  await run(asOffer({ compare() {} }), edges);
  expect(warnings).toEqual([expect.stringMatching(/"compare" of "offer" returned nothing/)]);
});

test.each([Infinity, 1n])('offers that a subtraction finds equal at %s are still told apart', async (width) => {
  const labelled = asOffer({
    own: ({ input }) => input && { width, label: input },
    compare: (a, b) => b.width - a.width,
    differs: (a, b) => a.label !== b.label,
  });
  const batches = [[{ id: 1, value: 'old' }, ...events('1>2')], [{ id: 1, value: 'new' }]];
  expect(await run(labelled, batches)).toEqual({ 1: { width, label: 'new' }, 2: { width, label: 'new' } });
});

test.each([
  [() => Graph.open(algorithms.components(), { undirectd: true }), /Graph.open.*"undirectd".*mean "undirected"/],
  [() => CardProcessor.open({ Store: 'x' }), /"Store".*mean "store"/],
  [() => serveGraph(algorithms.components(), { untilidle: true }).catch(() => 0), /"untilidle".*mean "untilIdle"/],
  [() => serveCards({ sasl: { userName: 'me' } }).catch(() => 0), /sasl.*"userName".*mean "username"/],
  [() => serveCards({ schemaRegistry: { pasword: 'x' } }).catch(() => 0), /schemaRegistry.*mean "password"/],
  [() => algorithms.pageRank({ dampening: 0.5 }), /"dampening".*It takes damping/],
  [() => algorithms.components({ undirected: true }), /components has no option "undirected"/],
  [() => algorithms.reachable({ max_hops: 2 }), /mean "maxHops"/],
  [() => asPregel({ combiner: Math.min }), /"combiner".*mean "combine"/],
  [() => asGather({ edgePartitions: { stratgey: '1d' } }), /mean "strategy"/],
  [() => asGather({ edgePartitions: 4 }), /edgePartitions ignores a number.*strategy, count/],
  [() => Graph.open(algorithms.components(), 'folder'), /Graph.open ignores a string.*options store/],
  [() => asPregel({ aggregators: [{ inital: 0, merge: Math.max }] }), /no "initial".*It has inital, merge/],
  [() => run(scattering({ delta: 0, activat: false }), edges), /"scatter".*"activat".*mean "activate"/],
  [() => run(scattering({ activate: false }), edges), /"scatter".*no "delta", and counts as true/],
  [() => run(asOffer(), [[{ from: 1, to: 2, wieght: 3, note: '' }]]), /"wieght".*mean "weight"/],
  [() => run(asOffer(), [[{ from: 1, to: 2, key: 'x' }]]), /multigraph: true/],
])('a misspelt option is named in a warning, once: %s', async (use, warning) => {
  await use();
  await use();
  expect(warnings).toEqual([expect.stringMatching(warning)]);
});

test('no vertex or edge sees what another did to its copy of a message or a value', async () => {
  const initialMessage = { seen: [] };
  const lengths = [];
  const algorithm = triplets({
    name: 'copies',
    initial: () => null,
    initialMessage,
    update: (_, message, { id }) => (message.seen.push(id), message.seen),
    send: ({ to }) => void lengths.push(to.value.push('changed')),
    merge: (a) => a,
    edgePartitions: { count: 1 },
  });
  expect(await run(algorithm, edges)).toEqual({ 1: ['1'], 2: ['2'], 3: ['3'] });
  expect([initialMessage, lengths]).toEqual([{ seen: [] }, [2, 2]]);
});

describe('PageRank', () => {
  test.each([
    [0.85, 1e-3],
    [0.99, 1e-5],
    [0.5, 1e-2],
  ])('keeps its stated error at a damping of %d', async (damping, tolerance) => {
    for (const graph of [events('a>b b>a'), powerLawEdges(200).edges]) {
      const ranks = await run(algorithms.pageRank({ damping, tolerance }), [graph.slice(1), graph]);
      const exact = await run(algorithms.pageRank({ damping, tolerance: 1e-11 }), [graph]);
      const total = (of) => Object.keys(ranks).reduce((sum, id) => sum + of(id), 0);
      const bound = ((tolerance * damping) / (1 - damping)) * total((id) => Math.max(ranks[id], 1));
      expect(total((id) => Math.abs(ranks[id] - exact[id]))).toBeLessThanOrEqual(bound);
    }
    expect(warnings).toEqual([]);
  });

  test.each([
    [0.99999, /off by 0.1 .*tolerance to 1e-7/],
    [0.9999999, /off by 10 /],
  ])('warns that the default tolerance is useless at a damping of %d', (damping, warning) => {
    algorithms.pageRank({ damping });
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });

  test('stops at its limit, and commits nothing', async () => {
    const graph = await Graph.open(algorithms.pageRank({ damping: 0.999, maxSupersteps: 100 }));
    await expect(graph.apply(events('a>b b>a'))).rejects.toMatchObject({ code: 'superstep_limit' });
    expect(await valuesOf(graph)).toEqual({});
  });
});

describe('an abort signal', () => {
  const reason = new Error('enough');

  test('ends a batch that would run on, and nothing of it is committed', async () => {
    const controller = new AbortController();
    const compute = (vertex) => {
      if (vertex.id !== 'restless') vertex.voteToHalt();
      else if (vertex.superstep === 5) setImmediate(() => controller.abort(reason));
    };
    const graph = await Graph.open(asPregel({ compute, maxSupersteps: 1e15 }), { store: scratchFolder() });
    onTestFinished(() => graph.close());
    await graph.apply(events('1>2'));
    await expect(graph.apply(events('2>restless'), controller)).rejects.toBe(reason);
    await graph.apply(events('1>3'));
    expect([Object.keys(await valuesOf(graph)), await graph.degree(2)]).toEqual([['1', '2', '3'], 1]);
  });

  test('is heeded up to the commit', async () => {
    const controller = new AbortController();
    const graph = await Graph.open(asOffer({ own: () => (controller.abort(reason), 0) }));
    await expect(graph.apply(events('1>2'), controller)).rejects.toBe(reason);
    expect(await valuesOf(graph)).toEqual({});
  });

  test('drops a batch that waits for its turn, and keeps the others in order', async () => {
    const graph = await Graph.open(algorithms.components(), { store: scratchFolder() });
    const calls = [
      graph.apply(chain(50)),
      graph.apply(events('-0>1'), { signal: AbortSignal.abort(reason) }),
      graph.get(50),
      graph.close(),
    ];
    expect(await Promise.allSettled(calls)).toMatchObject([{}, { reason }, { value: '0' }, {}]);
  });

  test('stops a batch of cards too', async () => {
    const cards = await CardProcessor.open();
    await expect(cards.apply([{ card: '1' }], { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
    expect(await cards.card('1')).toBeUndefined();
  });
});
