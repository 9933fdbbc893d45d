import { randomBatches } from '../../algorithms/naive.js';
import { seededRandom } from '../../support/random.js';
import { retraction, tangle, transfer } from '../../support/tangles.js';

const upTo = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const day = (number) => ({ at: Date.UTC(2024, 2, number) });
const balance = (card, amount, currency, more = {}) => ({ card, balance: amount, currency, ...more });

/** The longest id with the longest amounts in 2,600 currencies: a vertex that is too large for one changelog record. */
const HUGE_CARD = 'huge'.padEnd(128, '-');
const currency = (number) => String.fromCharCode(...[676, 26, 1].map((unit) => 65 + (Math.floor(number / unit) % 26)));
const hugeBalances = upTo(2600, (at) =>
  balance(HUGE_CARD, `${'9'.repeat(20)}.${'1'.repeat(18)}`, currency(at), { op: 'restate', ...day(5) }),
);

/** Each case is what the release stores, and later events whose result depends on its being read back whole. */
const CARD_CASES = {
  'a merge that splits': [[transfer('m1', 'm3'), transfer('m2', 'm3')], [retraction('m1', 'm3')]],
  'a fork that merges': [[transfer('f1', 'f2'), transfer('f1', 'f3')], [transfer('f3', 'f2')]],
  'a loop that opens': [[transfer('o1', 'o2'), transfer('o2', 'o3'), transfer('o3', 'o1')], [retraction('o1', 'o2')]],
  'a loop below a root': [[transfer('b1', 'b2'), transfer('b2', 'b3'), transfer('b3', 'b2')], [retraction('b3', 'b2')]],
  'the time of a present transfer': [[transfer('p1', 'p2', day(5))], [retraction('p1', 'p2', day(4))]],
  'the time of a retraction': [
    [transfer('r1', 'r2', day(3)), retraction('r1', 'r2', day(5)), retraction('r3', 'r4', day(5))],
    [transfer('r1', 'r2', day(4)), transfer('r3', 'r4', day(4))],
  ],
  'a late event that moved since': [
    [transfer('s2', 's3', day(5)), transfer('s2', 's3', day(1)), { card: 's1', ...day(2) }],
    [transfer('s1', 's3')],
  ],
  'the time of a restatement': [
    [balance('t1', '90', 'USD'), balance('t1', '5', 'USD', { op: 'restate', ...day(5) })],
    [balance('t1', '70', 'USD', day(4))],
  ],
  'a peak that was not the maximum': [
    [transfer('c1', 'c2'), balance('c1', '9', 'EUR'), balance('c2', '-0.125', 'EUR'), balance('c2', '3', null)],
    [balance('c1', '-1', 'EUR', { op: 'restate' })],
  ],
  'pages of predecessors': [
    upTo(300, (at) => transfer(`in${at}`, 'hub')),
    upTo(280, (at) => retraction(`in${at}`, 'hub')),
  ],
  'pages of times, and too many active cards to list': [
    upTo(250, (at) => transfer('fan', `out${at}`, day(5))),
    upTo(250, (at) => retraction('fan', `out${at}`, day(at % 5 === 0 ? 4 : 6))),
  ],
  'a chain past the limit of paths': [upTo(110, (at) => transfer(`d${at}`, `d${at + 1}`)), [retraction('d19', 'd20')]],
  'a value in chunks': [
    hugeBalances,
    [balance(HUGE_CARD, '1', 'AAA', { op: 'restate', ...day(4) }), balance(HUGE_CARD, '1', 'AAB', { op: 'restate' })],
  ],
};

function tangles(from, to) {
  return upTo(8, (seed) =>
    tangle(seed, { events: 90 })
      .slice(from, to)
      .map(({ card, transferredTo, ...rest }) => ({
        card: `${seed}/${card}`,
        transferredTo: transferredTo && `${seed}/${transferredTo}`,
        ...rest,
      })),
  ).flat();
}

/** `last` is stored too. In the service it is the epoch that the follower never committed. */
export const cards = {
  stored: [...Object.values(CARD_CASES).flatMap(([stored]) => stored), ...tangles(0, 45)],
  last: tangles(45, 60),
  later: [...Object.values(CARD_CASES).flatMap(([, later]) => later), ...tangles(60, 90)],
};

const batches = randomBatches(seededRandom(3), { vertexCount: 14, batchCount: 10 });
const star = upTo(150, (at) => [
  { from: 'hub', to: `s${at}` },
  { from: `t${at % 3}`, to: `s${at}`, weight: 2 },
]).flat();

/** Batches. The star's edges span pages, and the first later batch only adds. */
export const graph = {
  stored: [star, ...batches.slice(0, 6)],
  later: [
    [{ from: '1', to: 'hub' }],
    ...batches.slice(6),
    star.slice(0, 200).map((edge) => ({ ...edge, op: 'retract' })),
  ],
};
