import { fstatSync, readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { cardProgram } from '../../src/cards/program.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { Scratch } from '../../src/pregel/spill/scratch.js';
import { Spool } from '../../src/pregel/spill/spool.js';
import { toCardEvent } from '../support/card-graph.js';
import { scratchFolder } from '../support/folders.js';
import { localPeers } from '../support/local-peers.js';
import { retraction, shapes, transfer } from '../support/tangles.js';

it("keeps a spool's order, in a file that has no name and that only its owner could read", () => {
  const folder = scratchFolder();
  const scratch = new Scratch(folder, 100);
  const spool = new Spool(scratch);
  const items = Array.from({ length: 95 }, (_, at) => `é${at}`);
  for (const item of items) spool.push(item, 10);
  expect([[...spool], [...spool]]).toEqual([items, items]);
  expect(spool.held).toHaveLength(10);
  expect(readdirSync(folder)).toEqual([]);
  const { file } = scratch['spill'];
  expect(fstatSync(file).mode & 0o777).toBe(0o600);
  scratch.close();
  expect(() => fstatSync(file)).toThrow('EBADF');
});

const CARDS = 500;
/** Room for about 50 vertices, and for 20 messages in a mailbox. */
const BUDGET_BYTES = 80_000;

/** Runs an epoch on each worker's storage, and gives the most of each thing that one of them had in memory at once. */
async function peaksOf(storages, events, budgetBytes) {
  const peaks = { states: 0, inbox: 0, frame: 0, writes: 0, outputs: 0 };
  const note = (name, count) => (peaks[name] = Math.max(peaks[name], count));
  const allPeers = storages.length === 1 ? [undefined] : localPeers(storages.length);
  const epochs = storages.map(async (storage, self) => {
    const states = new Set();
    const { codec } = cardProgram;
    const suspend = (state) => (states.delete(state), codec.suspension.suspend(state));
    const program = { ...cardProgram, codec: { ...codec, suspension: { ...codec.suspension, suspend } } };
    const observer = (phase, vertex, messages) => {
      note('states', states.add(vertex.state).size);
      note('inbox', messages.length);
      phase.compute(vertex, messages);
    };
    const exchange = (barrier, frames) => {
      for (const { mail } of frames.values()) note('frame', mail.flatMap(([, targets]) => targets).length);
      return allPeers[self].exchange(barrier, frames);
    };
    const scratch = new Scratch(scratchFolder(), budgetBytes);
    const options = { scratch, observer, peers: allPeers[self] && { ...allPeers[self], exchange } };
    const { writes, outputs } = await runEpoch(program, storage, self === 0 ? events.map(toCardEvent) : [], options);
    note('writes', writes.held.length);
    note('outputs', outputs.held.length);
    storage.apply(writes);
    scratch.close();
    return outputs.length;
  });
  return { emitted: (await Promise.all(epochs)).reduce((a, b) => a + b), peaks };
}

describe.each([1, 2])('on %i workers, an epoch holds a small part of', (workers) => {
  const tree = Array.from({ length: CARDS - 1 }, (_, at) => transfer(1 + (at >> 2), at + 2));
  it.each([
    ['a chain', shapes.chain(CARDS), 1],
    ['a star', shapes.merge(CARDS), 'hub'],
    ['a tree', tree, 1],
  ])('%s that is renamed and split off again', async (_, shape, top) => {
    const storages = Array.from({ length: workers }, () => new MemoryStorage());
    await peaksOf(storages, shape, Infinity);
    for (const event of [transfer('older', top, { at: 1_600_000_000_000 }), retraction('older', top)]) {
      const { emitted, peaks } = await peaksOf(storages, [event], BUDGET_BYTES);
      expect(emitted).toBeGreaterThan(CARDS);
      for (const [name, peak] of Object.entries(peaks)) expect(peak, name).toBeLessThan(80);
    }
  });
});

it('runs a vertex once for a wake-up that it has repeated across its suspensions', async () => {
  const count = { name: 'count', compute: ({ state }) => state.runs++ };
  const repeat = {
    name: 'repeat',
    compute(vertex) {
      vertex.wake(count);
      if (vertex.superstep < 4) vertex.wake(repeat);
    },
  };
  const suspension = { suspend: JSON.stringify, resume: (text) => JSON.parse(text) };
  const program = {
    codec: { create: () => ({ runs: 0 }), encode: (state) => JSON.stringify(state), suspension },
    targetOf: (id) => id,
    apply: (vertex) => vertex.wake(repeat),
    stages: [[repeat], [count]],
    publish: ({ state }, emit) => emit(state.runs),
  };
  const scratch = new Scratch(scratchFolder(), 1);
  const ids = Array.from({ length: 70 }, (_, at) => `${at}`);
  const { outputs } = await runEpoch(program, new MemoryStorage(), ids, { scratch });
  expect([...outputs]).toEqual(ids.map(() => 1));
  scratch.close();
});
