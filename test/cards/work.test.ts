import { describe, expect, it } from 'vitest';
import { CardGraph } from '../support/card-graph.js';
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

describe('an event in a large account', () => {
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
