import { describe, expect, it } from 'vitest';
import { CardGraph, chunksOf } from '../support/card-graph.js';
import { retraction, shapes, transfer } from '../support/tangles.js';

async function built(events) {
  const graph = new CardGraph();
  const { stats } = await graph.epoch(events);
  return { graph, stats };
}

describe('the work of building a shape', () => {
  it.each(Object.keys(shapes))('grows about as a %s does', async (shape) => {
    const small = await built(shapes[shape](1000));
    const large = await built(shapes[shape](8000));
    // Eight times the cards: a cost of n² would be 64 times as high.
    expect(large.stats.activations / small.stats.activations).toBeLessThan(16);
  });
});

describe('the work of feeding a chain of loops', () => {
  const SIZE = 3000;
  /** Each third card leads back to the one before it, which leaves a plain card between two loops. */
  const spaced = shapes
    .chain(SIZE)
    .flatMap((event, at) => (at % 3 === 2 ? [event, transfer(at + 2, at + 1)] : [event]));

  async function activationsOf(events, batchSize) {
    const graph = new CardGraph();
    let total = 0;
    for (const batch of chunksOf(events, () => batchSize)) total += (await graph.epoch(batch)).stats.activations;
    return total;
  }

  it.each([50, 1500, 5000])('is at most 4 times that of a plain chain, in batches of %i', async (batchSize) => {
    const plain = await activationsOf(shapes.chain(SIZE), batchSize);
    for (const events of [shapes.necklace(SIZE), spaced]) {
      expect((await activationsOf(events, batchSize)) / plain).toBeLessThan(4);
    }
  });
});

describe('an event in a large account', () => {
  it.each(['chain', 'necklace'])('closes a short loop in a %s without searching what lies behind it', async (shape) => {
    const { graph } = await built(shapes[shape](2000));
    const { stats } = await graph.epoch([transfer(13, 10)]);
    expect(stats.vertexReads).toBeLessThanOrEqual(30);
    expect((await graph.results()).cards.get('12').isCyclic).toBe(true);
  });

  it('sends one link for a transfer to a new card', async () => {
    const { graph } = await built(shapes.chain(10));
    // The link, the account's and the lineage's request and offer, and two reports.
    expect((await graph.epoch([transfer(10, 11)])).stats.messages).toBe(7);
  });

  it('touches two pages at most of a card with many predecessors', async () => {
    const { graph } = await built(shapes.merge(5000));
    for (const event of [transfer(9999, 'hub'), retraction(77, 'hub'), { card: 'hub', balance: '1.00' }]) {
      const { stats, writes } = await graph.epoch([event]);
      expect(stats.pageReads).toBeLessThanOrEqual(2);
      expect(stats.activations).toBeLessThanOrEqual(30);
      expect(writes.reduce((sum, { value }) => sum + (value?.length ?? 0), 0)).toBeLessThan(5000);
    }
  });

  it('starts no search for loops where no transfer leads back', async () => {
    const { graph } = await built(shapes.chain(5000));
    const { stats } = await graph.epoch([transfer(5, 'detour'), transfer('detour', 7)]);
    expect(stats.vertexReads).toBeLessThanOrEqual(30);
  });

  it('starts no search for loops from a transfer between two roots', async () => {
    const { graph } = await built([...shapes.chain(5000), transfer(5000, 4999)]);
    const { stats } = await graph.epoch([transfer('other', 'next'), transfer('next', 7)]);
    expect(stats.vertexReads).toBeLessThanOrEqual(30);
  });

  it('costs nothing to retract a transfer that supplied nothing', async () => {
    const { graph } = await built([...shapes.chain(5000), transfer(10, 12)]);
    await graph.epoch([transfer(9, 'detour'), transfer('detour', 12)]);
    const { stats } = await graph.epoch([retraction('detour', 12)]);
    expect(stats.vertexReads).toBeLessThanOrEqual(30);
  });

  it('writes nothing for a balance below the peak', async () => {
    const { graph } = await built([...shapes.chain(10), { card: '5', balance: '9.00' }]);
    const { stats, writes } = await graph.epoch([{ card: '5', balance: '8.00' }]);
    expect([stats.activations, writes]).toEqual([1, []]);
  });
});
