import { describe, expect, it } from 'vitest';
import { compareAmounts } from '../../src/cards/amount.js';
import { CardGraph } from '../support/card-graph.js';
import { retraction, transfer } from '../support/tangles.js';

async function resultsOf(...epochs) {
  const graph = new CardGraph();
  for (const events of epochs) await graph.epoch(events);
  return graph.results();
}

const balance = (amount, more = {}) => ({ card: '1', balance: amount, ...more });
const maximumOf = async (events) => (await resultsOf(events)).accounts.get('1').maxBalances[0].amount;

describe('transfers', () => {
  it('ignores one that is older than its retraction, but keeps both cards', async () => {
    const { cards } = await resultsOf([retraction(1, 2, { at: 20 })], [transfer(1, 2, { at: 10 })]);
    expect([cards.get('1').transferredTo, cards.get('2').account]).toEqual([[], '2']);
  });

  it('numbers a merged account after the origin with the earliest date, and keeps each root', async () => {
    const { cards } = await resultsOf([transfer(1, 3, { at: 20 }), transfer(2, 3, { at: 10 })]);
    expect(cards.get('1')).toMatchObject({ account: '2', root: '1' });
    expect(cards.get('3')).toMatchObject({ account: '2', root: '2', parent: '2', path: ['2', '3'] });
  });

  it('gives a closed loop and its tail an account but no root', async () => {
    const { cards } = await resultsOf([transfer(7, 8), transfer(8, 7), transfer(8, 1)]);
    expect(cards.get('1')).toMatchObject({ account: '1', root: null, level: null, path: null, isCyclic: false });
    expect(cards.get('7')).toMatchObject({ account: '1', root: null, isCyclic: true });
  });

  it('finds a loop that is closed by a transfer which changes no level', async () => {
    const open = [transfer('O', 'A'), transfer('O', 'X'), transfer('X', 'B'), transfer('B', 'A')];
    const { cards } = await resultsOf(open, [transfer('A', 'B')]);
    expect(
      [...cards.values()]
        .filter(({ isCyclic }) => isCyclic)
        .map(({ card }) => card)
        .sort(),
    ).toEqual(['A', 'B']);
  });

  it('refuses the 1,001st successor, and nothing of that event stays', async () => {
    const graph = new CardGraph();
    await graph.epoch(Array.from({ length: 1000 }, (_, at) => transfer('o', at)));
    const refused = await graph.epoch([transfer('o', 5), transfer('o', 'extra', { at: 1 })]);
    expect(refused.rejections).toMatchObject([{ index: 1, code: 'too_many_successors' }]);
    expect(refused.writes).toEqual([]);
    expect((await graph.epoch([retraction('o', 5), transfer('o', 'extra')])).rejections).toEqual([]);
  });
});

describe('peaks', () => {
  it('puts a restatement in place of all that came before, whatever its date', async () => {
    expect(await maximumOf([balance('90.00', { at: 50 }), balance('5.00', { at: 10, op: 'restate' })])).toBe('5.00');
  });

  it('ignores what is older than a dated restatement, also after an undated one', async () => {
    const restated = [balance('5.00', { at: 10, op: 'restate' }), balance('4.00', { op: 'restate' })];
    expect(await maximumOf([...restated, balance('90.00', { at: 9 })])).toBe('4.00');
    expect(await maximumOf([...restated, balance('90.00', { at: 10 })])).toBe('90.00');
  });

  it('orders amounts by value', () => {
    const rising = ['-100.00', '-9.505', '-9.50', '-0.01', '0.00', '0.001', '0.12', '0.125', '9.99', '10.00'];
    expect(rising.toReversed().sort(compareAmounts)).toEqual(rising);
  });
});
