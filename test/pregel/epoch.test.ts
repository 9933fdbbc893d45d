import { describe, expect, it } from 'vitest';
import { Rejection } from '../../src/errors.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { localPeers } from '../support/local-peers.js';

/** A program whose inputs are ids, and whose vertices keep a list of notes. */
function noting(parts) {
  return {
    name: 'notes',
    codec: { create: () => [], decode: (text) => JSON.parse(text), encode: (notes) => JSON.stringify(notes) },
    targetOf: (id) => id,
    stages: [],
    publish: ({ id, state }, emit) => emit([id, state]),
    ...parts,
  };
}

const IDS = ['a', 'b', 'c', 'd', 'e', 'f'];

/** Worker 0 reads all the inputs. */
async function run(program, inputs, workerCount, options = {}) {
  const allPeers = workerCount === 1 ? [undefined] : localPeers(workerCount);
  const results = await Promise.all(
    allPeers.map((peers, worker) =>
      runEpoch(program, new MemoryStorage(), worker ? [] : inputs, { ...options, peers }),
    ),
  );
  return { ...results[0], notes: Object.fromEntries(results.flatMap(({ outputs }) => [...outputs])) };
}

describe.each([1, 3])('an epoch on %i workers', (workerCount) => {
  it('combines the messages to one vertex', async () => {
    const sum = { name: 'sum', combine: (a, b) => a + b, compute: ({ state }, messages) => state.push(...messages) };
    const program = noting({ apply: (vertex) => vertex.send(sum, 'total', 2), stages: [[sum]] });
    expect((await run(program, IDS, workerCount)).notes.total).toEqual([12]);
  });

  it('shows each vertex the aggregate of the superstep before', async () => {
    const count = { initial: 0, merge: (a, b) => a + b };
    const look = {
      name: 'look',
      compute: (vertex) => vertex.state.push(vertex.aggregated(count)) < 2 && vertex.wake(look),
    };
    const apply = (vertex) => [vertex.aggregate(count, 1), vertex.wake(look)];
    const { notes, stats } = await run(noting({ apply, stages: [[look]], aggregators: [count] }), IDS, workerCount);
    expect(Object.values(notes)).toEqual(IDS.map(() => [6, 0]));
    expect(stats.supersteps).toBe(3);
  });

  it('starts a stage only when the earlier ones have settled everywhere', async () => {
    const late = { name: 'late', compute: (vertex) => vertex.state.push(vertex.superstep) };
    const relay = {
      name: 'relay',
      compute: (vertex, [left]) => left > 0 && vertex.send(relay, IDS[left], left - 1),
    };
    const apply = (vertex) => [vertex.wake(late), vertex.send(relay, 'x', 5)];
    expect((await run(noting({ apply, stages: [[relay], [late]] }), ['start'], workerCount)).notes.start).toEqual([7]);
  });

  it('returns a rejection to the worker that read the input', async () => {
    const apply = () => {
      throw new Rejection('no', 'Not wanted.');
    };
    const { rejections } = await run(noting({ apply }), IDS, workerCount);
    expect(rejections.map(({ index }) => index).sort()).toEqual([0, 1, 2, 3, 4, 5]);
  });

  it('stops at the superstep limit, and says so', async () => {
    const spin = { name: 'spin', compute: (vertex) => vertex.wake(spin) };
    const program = noting({ apply: (vertex) => vertex.wake(spin), stages: [[spin]] });
    expect(await run(program, IDS, workerCount, { maxSupersteps: 5 })).toMatchObject({
      hitLimit: true,
      stats: { supersteps: 5 },
    });
  });
});

it('wakes deferred vertices best first, equals together, and each by its last priority', async () => {
  const turn = { name: 'turn', compare: (a, b) => a - b, compute: (vertex) => vertex.state.push(vertex.superstep) };
  const priorities = { a: [3], b: [1], c: [0, 9], d: [3] };
  const apply = (vertex) => priorities[vertex.id].forEach((priority) => vertex.defer(turn, priority));
  const { notes } = await run(noting({ apply, stages: [[turn]] }), Object.keys(priorities), 1);
  expect(notes).toEqual({ b: [1], a: [2], d: [2], c: [3] });
});

it('names the vertex and superstep at which a program throws', async () => {
  const fail = { name: 'fail', compute: () => null.missing };
  const program = noting({ apply: (vertex) => vertex.send(fail, 'victim', 1), stages: [[fail]] });
  await expect(run(program, ['a'], 1)).rejects.toThrow(/vertex "victim" in superstep 1/);
});

it('lets timers run during a long epoch, so that a signal can abandon it', async () => {
  const spin = { name: 'spin', compute: (vertex) => vertex.wake(spin) };
  const program = noting({ apply: (vertex) => vertex.wake(spin), stages: [[spin]] });
  await expect(run(program, ['a'], 1, { signal: AbortSignal.timeout(1) })).rejects.toThrow(/timeout/);
});

it('heeds a signal after a few slow vertices, if its turns are limited in time', async () => {
  let count = 0;
  const apply = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ++count && 2);
  const ids = Array.from({ length: 1000 }, (_, at) => String(at));
  const options = { signal: AbortSignal.abort(new Error('enough')), maxTurnMs: 1 };
  await expect(run(noting({ apply }), ids, 1, options)).rejects.toThrow('enough');
  expect(count).toBeLessThan(100);
});

it("lets the event loop turn among a hub's messages, and delivers them all in the next superstep", async () => {
  const targets = Array.from({ length: 20_000 }, (_, at) => `${at}`);
  const hear = { name: 'hear', compute: ({ state, superstep }, messages) => state.push(superstep, ...messages) };
  const turnsSeen = new Set();
  let turn = 0;
  const messageFor = (target) => {
    if (!turnsSeen.has(turn)) setImmediate(() => turn++);
    turnsSeen.add(turn);
    return target === '7' ? undefined : `for ${target}`;
  };
  const program = noting({ apply: (vertex) => vertex.sendToEach(hear, targets, messageFor), stages: [[hear]] });
  const { notes, stats } = await run(program, ['hub'], 1);
  expect([turnsSeen.size, stats.messages, notes[7], notes[19_999]]).toEqual([3, 19_999, undefined, [1, 'for 19999']]);
});
