import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cardCodec } from '../../src/cards/codec.js';
import { readOnlyPages } from '../../src/pregel/storage.js';
import { Reference } from '../reference/reference.js';
import { CardGraph, chunksOf, resultLines, sortedLines } from '../support/card-graph.js';
import { scratchFolder } from '../support/folders.js';
import { seededRandom } from '../support/random.js';
import { contests, shapes, tangle, transfer } from '../support/tangles.js';
import { buildInBulk, entriesOf } from './support.js';

const SCALE = Number(process.env.PROPERTY_SCALE ?? 1);
const seed = fc.noBias(fc.nat());

function check(runs, arbitraries, property) {
  return fc.assert(fc.asyncProperty(fc.record(arbitraries), property), { seed: 20261221, numRuns: runs * SCALE });
}

/** All that a card stores, but for hints whose value depends on the order of work: suppliers, rivals and back transfers. */
function statesOf({ storage }) {
  const ids = [...storage.entries.keys()].filter((key) => !key.includes('\0')).sort();
  return ids.map((id) => {
    const card = cardCodec.decode(storage.read(id), id, readOnlyPages(storage, id));
    const { since, successors, replacedAt, peaks, isErased, isOnLoop, account, lineage, summary } = card;
    const times = card.transferTimes
      .keys()
      .sort()
      .map((to) => [to, card.transferTimes.get(to)]);
    const totals = summary && { ...summary, backTransferCount: 0 };
    const predecessors = card.predecessors.keys().sort();
    return [
      id,
      since,
      successors,
      replacedAt,
      peaks,
      isErased,
      isOnLoop,
      account.value,
      lineage.value,
      totals,
      times,
      predecessors,
    ];
  });
}

async function expectSameAsLive(events, laterEpochs, options = {}) {
  const [live, bulk] = [new CardGraph(), new CardGraph()];
  await live.epoch(events);
  const { store, counts } = await buildInBulk(events, options);
  for (const [key, text] of await entriesOf(store)) bulk.storage.entries.set(key, text);
  await store.close();
  expect(statesOf(bulk)).toEqual(statesOf(live));
  const { cards, accounts } = await bulk.results();
  expect(counts).toMatchObject({ events: events.length, emitted: cards.size + accounts.size });

  for (const epoch of laterEpochs) {
    expect(sortedLines((await bulk.epoch(epoch)).outputs)).toEqual(sortedLines((await live.epoch(epoch)).outputs));
  }
  expect(statesOf(bulk)).toEqual(statesOf(live));
  return bulk;
}

describe('a bulk build leaves the state of the live path, which then goes on alike', () => {
  it('on tangles with every kind of event', () =>
    check(
      120,
      {
        seed,
        cards: fc.constantFrom(3, 8, 14, 60),
        retractions: fc.constantFrom(0.1, 0.4),
        erasures: fc.constantFrom(0, 0.15),
        memoryBytes: fc.constantFrom(0, 2000, 2 ** 20),
      },
      async ({ seed, memoryBytes, ...shape }) => {
        const events = tangle(seed, { ...shape, events: 140, replacements: 0.1 });
        const cut = seededRandom(seed).below(100);
        const bulk = await expectSameAsLive(
          events.slice(0, cut),
          chunksOf(events.slice(cut), () => 4),
          { memoryBytes },
        );
        expect(resultLines(await bulk.results())).toEqual(resultLines(new Reference(events).results()));
      },
    ));

  it('while ranks keep changing', () =>
    check(40, { seed, origins: fc.constantFrom(3, 8), backShare: fc.constantFrom(0, 0.7) }, async (run) => {
      const epochs = contests(run.seed, run);
      const bulk = await expectSameAsLive(epochs.slice(0, 20).flat(), epochs.slice(20));
      expect(resultLines(await bulk.results())).toEqual(resultLines(new Reference(epochs.flat()).results()));
    }));

  it.each(Object.keys(shapes))('on a %s that is then cut and crossed', (shape) =>
    check(2, { seed }, async (run) => {
      const random = seededRandom(run.seed);
      const built = shapes[shape](300);
      const anyCard = () => random.pick(built)[random.pick(['card', 'transferredTo'])];
      const edits = Array.from({ length: 20 }, () =>
        random.chance(0.5) ? { ...random.pick(built), op: 'retract' } : transfer(anyCard(), anyCard()),
      );
      await expectSameAsLive(
        built,
        chunksOf(edits, () => 2),
      );
    }),
  );

  it('on an account with more active cards than it keeps', async () => {
    const fork = Array.from({ length: 230 }, (_, at) => transfer('o', at + 1, { at: 1_700_000_000_000 + at }));
    await expectSameAsLive(
      fork,
      chunksOf(
        fork.map((event) => ({ ...event, op: 'retract' })),
        () => 70,
      ),
    );
  });
});

describe('a bulk build', () => {
  it('rejects the transfers past the limit of successors, each once and in order, with its source', async () => {
    const events = Array.from({ length: 1003 }, (_, at) => transfer('o', at + 1));
    events.push({ ...events[0], op: 'retract' }, transfer('o', 'fits'));
    const { store, letters, counts } = await buildInBulk(events);
    expect(letters).toMatchObject(
      [1000, 1001, 1002].map((line) => ({
        code: 'too_many_successors',
        source: { line },
        raw: JSON.stringify(events[line]),
      })),
    );
    expect(counts.rejected).toBe(3);
    expect([store.read('1001'), store.read('fits')]).toEqual([undefined, expect.any(String)]);
  });

  it('leaves no file where it spilled', async () => {
    const spillDirectory = scratchFolder();
    const seen = [];
    await buildInBulk(shapes.chain(5000), {
      spillDirectory,
      memoryBytes: 0,
      report: () => seen.push(...readdirSync(spillDirectory)),
    });
    expect([...seen, ...readdirSync(spillDirectory)]).toEqual([]);
  });

  it('stops early if the whole input would not fit on the disk', async () => {
    const phases = new Set();
    const building = buildInBulk(shapes.chain(101_000), { shareRead: 1e-9, report: (phase) => phases.add(phase) });
    await expect(building).rejects.toMatchObject({ code: 'no_room', message: expect.stringContaining('--spill-dir') });
    expect([...phases]).toEqual(['reading']);
  });
});
