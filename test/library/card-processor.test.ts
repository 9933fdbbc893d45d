import { expect, test } from 'vitest';
import { CardProcessor } from '../../src/index.js';
import { scratchFolder } from '../support/folders.js';

async function listed(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

test.each(['memory', 'a store'])('in %s it gives changes and records', async (where) => {
  const options = where === 'memory' ? {} : { store: scratchFolder() };
  let cards = await CardProcessor.open(options);
  await cards.apply([
    { card: 201, transferredTo: '202', at: new Date('2024-03-01T09:30:00Z') },
    { card: '202', balance: 25, currency: 'usd', at: 1709285400000 },
    { card: '203' },
  ]);
  if (options.store) cards = await cards.close().then(() => CardProcessor.open(options));

  const { changes } = await cards.apply([{ card: '202', transferredTo: 203n, balance: '0.125' }]);
  const account = {
    account: '201',
    cardCount: 3,
    activeCount: 1,
    activeCards: ['203'],
    hasCycle: false,
    maxBalances: [
      { amount: '0.125', currency: null, card: '202' },
      { amount: '25.00', currency: 'USD', card: '202' },
    ],
  };
  expect(changes).toHaveLength(4);
  expect(changes).toContainEqual({ type: 'account', key: '201', value: account });
  expect(changes).toContainEqual({ type: 'account', key: '203', value: null });
  expect(await cards.card(' 203 ')).toMatchObject({ account: '201', path: ['201', '202', '203'] });
  expect([await cards.account(203), await cards.card('9'), await cards.account('9')]).toEqual([
    account,
    undefined,
    undefined,
  ]);
  expect(await listed(cards.accounts())).toEqual([account]);
  expect((await listed(cards.cards())).map(({ card }) => card).sort()).toEqual(['201', '202', '203']);
  await cards.close();
});

test('it rejects what the decoder or the card rejects, by place, and applies the rest', async () => {
  const cards = await CardProcessor.open();
  const fork = Array.from({ length: 1001 }, (_, at) => ({ card: 'fork', transferredTo: `to-${at}` }));
  const bad = [
    { card: 'a\tb' },
    { card: '1', transferredTo: 'x\0o1' },
    { card: Number('4111111111111111111') },
    { card: '1', balance: NaN },
    { card: '1', at: new Date('never') },
    'text',
  ];
  const { rejected } = await cards.apply([...bad, ...fork]);
  const codes = ['bad_card', 'bad_card', 'rounded_card', 'bad_amount', 'bad_time', 'not_an_object'];
  expect(rejected.slice(0, -1)).toMatchObject(codes.map((code, index) => ({ code, index })));
  expect(rejected.at(-1).index).toBe(bad.length + 1000);
  expect([await cards.card('1'), (await cards.account('fork')).cardCount]).toEqual([undefined, 1001]);
});

test('adding to an empty list of one record changes no other record', async () => {
  const cards = await CardProcessor.open();
  const listsOf = async (card) => {
    await cards.apply([{ card }, { card: `${card}-loop`, transferredTo: `${card}-loop` }]);
    const [{ transferredTo }, { maxBalances }] = [await cards.card(card), await cards.account(card)];
    return [transferredTo, maxBalances, (await cards.account(`${card}-loop`)).activeCards];
  };
  for (const list of await listsOf('a')) list.push('x');
  expect(await listsOf('b')).toEqual([[], [], []]);
});
