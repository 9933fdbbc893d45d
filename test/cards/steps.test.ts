import { expect, it } from 'vitest';
import { EXPORTS } from '../../src/files/write/exports.js';
import { Reference } from '../reference/reference.js';
import { CardGraph } from '../support/card-graph.js';
import { tangle } from '../support/tangles.js';

/** Forward from each transfer, which is the other way round from the export. */
function naiveSteps(cards) {
  return [...cards.values()].flatMap(({ card, account, transferredTo }) => {
    if (transferredTo.length === 0) return [[card, null, 1, card, account]];
    return transferredTo.flatMap((to) => {
      const steps = new Map([[to, 2]]);
      for (const [at, step] of steps)
        for (const next of cards.get(at).transferredTo) if (!steps.has(next)) steps.set(next, step + 1);
      const rows = [...steps].filter(([at]) => cards.get(at).isLeaf).map(([at, step]) => [card, to, step, at, account]);
      return rows.length > 0 ? rows : [[card, to, null, null, account]];
    });
  });
}

it('gives the steps of a naive search, on tangles', async () => {
  for (let seed = 0; seed < 100; seed++) {
    const [events, graph, rows] = [tangle(seed, { cards: 16, events: 40 }), new CardGraph(), []];
    await graph.epoch(events);
    for await (const chunk of EXPORTS.steps.rows(graph.storage)) rows.push(...chunk.map(Object.values));
    expect(rows.sort(), `seed ${seed}`).toEqual(naiveSteps(new Reference(events).results().cards).sort());
  }
});
