import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { difference, Reference } from '../reference/reference.js';
import { chunksOf } from '../support/card-graph.js';

export const uniqueSchema = () => `vault_${randomBytes(4).toString('hex')}`;

/** The changes that the service emits for these events, in epochs of `nextSize()`. */
export function changesOf(events, nextSize = () => 1) {
  const reference = new Reference();
  let results = reference.results();
  return [...chunksOf(events, nextSize)].flatMap((epoch) => {
    for (const event of epoch) reference.apply(event);
    const before = results;
    results = reference.results();
    return difference(before, results);
  });
}

export const cardChange = (card, account, ...transferredTo) => ({
  type: 'card',
  key: card,
  value: { card, account, transferredTo },
});

/** A card whose successors are the keys of `transferredAt`. */
export const datedChange = (card, account, transferredAt) => ({
  type: 'card',
  key: card,
  value: { card, account, transferredTo: Object.keys(transferredAt), transferredAt },
});

export const cardTombstone = (card) => ({ type: 'card', key: card, value: null });

/** Each maximum is written `25.00` or `25.00 USD`. */
export function accountChange(account, ...maxima) {
  const maxBalances = maxima.map((text) => ({ amount: text.split(' ')[0], currency: text.split(' ')[1] ?? null }));
  return { type: 'account', key: account, value: { account, maxBalances } };
}

export const tombstone = (account) => ({ type: 'account', key: account, value: null });

/** What `current_card_account` must hold after these events. */
export function expectedCardAccounts(events) {
  const { cards, accounts } = new Reference(events).results();
  return [...cards.values()].flatMap(({ card, account }) => {
    const { maxBalances } = accounts.get(account);
    return (maxBalances.length > 0 ? maxBalances : [{ amount: null, currency: null }]).map(({ amount, currency }) => ({
      card_number: card,
      account_number: account,
      max_balance: amount,
      currency,
    }));
  });
}

export const WORKED_EXAMPLE_JOIN = `
  SELECT card.card_number, max(sat.balance)::float8 AS balance
  FROM hub_account card
  JOIN lnk_bv_account link ON link.hub_card_key = card.hub_card_key
  JOIN hub_account account ON account.hub_card_key = link.hub_account_key
  JOIN sat_bv_account sat ON sat.hub_account_key = account.hub_card_key
  GROUP BY 1 HAVING min(sat.balance) = max(sat.balance) ORDER BY 1`;

export const WORKED_EXAMPLE_BALANCES = Object.entries({
  ...{ 101: 15, 201: 25, 202: 25, 203: 25 },
  ...{ 301: 100, 302: 100, 303: 100, 304: 100 },
}).map(([card_number, balance]) => ({ card_number, balance }));

export const WORKED_EXAMPLE_FILES = ['transfers', 'balances'].map((name) =>
  resolve(`examples/worked-example/${name}.csv`),
);

export const HOSTILE_EVENTS = [
  { card: `'); drop table x; --`, transferredTo: '=1+1' },
  { card: '=1+1', transferredTo: '{"a",NULL}\\' },
  { card: '=1+1', balance: '-12.50' },
];
