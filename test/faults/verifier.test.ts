import { describe, expect, test } from 'vitest';
import { Reference } from '../reference/reference.js';
import { findViolations, type Logs } from './support/verifier.js';

const EVENT = { card: '1', transferredTo: '2' };

const log = (entries) =>
  [...entries].map(([key, value], offset) => ({ partition: 0, offset, key, payload: value && JSON.stringify(value) }));
const letterFor = (offset: number) => ['bad-1', { source: { topic: 'cards.transfers', partition: 0, offset } }];

function soundLogs(): Logs {
  const { cards, accounts } = new Reference([EVENT]).results();
  return {
    transfers: log(Object.entries({ 1: EVENT, 'bad-1': null })),
    balances: [],
    'account-roots': log(cards),
    'max-balances': log([['2', { account: '2' }], ['2', null], ...accounts]),
    'dead-letters': log([letterFor(1)]),
  };
}

describe('the verifier', () => {
  test('passes sound topics', () => expect(findViolations(soundLogs())).toEqual([]));

  test.each([
    ['a lost record', (logs) => logs['account-roots'].pop(), /^card 2 is undefined, not/],
    ['a repeated record', (logs) => logs['account-roots'].push(logs['account-roots'][0]), /^card 1 is repeated/],
    ['a card that no event named', (logs) => logs['account-roots'].push(...log([['9', {}]])), /^card 9 is {}, not/],
    ['a lost tombstone', (logs) => logs['max-balances'].splice(1, 1), /^account 2 is .*, not undefined/],
    ['a repeated tombstone', (logs) => logs['max-balances'].push(logs['max-balances'][1]), /^account 2 is repeated/],
    ['a lost dead letter', (logs) => logs['dead-letters'].pop(), /has 0 dead letters/],
    ['a repeated dead letter', (logs) => logs['dead-letters'].push(...log([letterFor(1)])), /has 2 dead letters/],
    ['a rejected good event', (logs) => logs['dead-letters'].push(...log([letterFor(0)])), /is no bad event/],
  ])('finds %s', (_, spoil, violation) => {
    const logs = soundLogs();
    spoil(logs);
    expect(findViolations(logs)).toEqual([expect.stringMatching(violation)]);
  });
});
