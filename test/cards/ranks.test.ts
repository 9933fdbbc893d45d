import { describe, expect, it } from 'vitest';
import { difference, Reference } from '../reference/reference.js';
import { buildInBulk, entriesOf } from '../bulk/support.js';
import { CardGraph, sortedLines } from '../support/card-graph.js';
import { retraction, transfer } from '../support/tangles.js';

const day = (number) => ({ at: Date.UTC(2024, 0, number) });
const upTo = (count, make) => Array.from({ length: count }, (_, at) => make(at + 1));

/** The cards `a1` to `aN`, in a row. `more` is for the first transfer. */
const chain = (name, size, more) => upTo(size - 1, (n) => transfer(name + n, name + (n + 1), n === 1 ? more : {}));
const tree = (size) => upTo(size, (n) => transfer(`a${(n + 1) >> 1}`, `a${n + 1}`));
const loop = (size, more) => [...chain('a', size, more), transfer(`a${size}`, 'a1')];
/** Three chains that end in one card, which `a1` wins. */
const three = (size) =>
  ['a', 'b', 'c'].flatMap((name, at) => [...chain(name, size, day(10 * at + 10)), transfer(name + size, 'hub')]);
/** `a1` is the number. `c1` leads into its lineage, and into that of `b1`, which goes on for long. */
const sideLineages = (size) => [
  ...chain('b', size, day(20)),
  ...chain('c', size, day(30)),
  transfer('a1', 'a2', day(10)),
  transfer(`c${size}`, 'a2'),
  transfer(`c${size}`, 'b2'),
];
const comb = (size) => [
  ...chain('a', size, day(10)),
  ...upTo(size - 1, (n) => transfer(`t${n}`, `a${n + 1}`, day(20))),
];
const ladder = (size) => [
  ...chain('a', size, day(10)),
  ...chain('b', size, day(20)),
  ...upTo(size - 1, (n) => transfer(`b${n + 1}`, `a${n + 1}`)),
];

const dated = (card, number) => [{ card, ...day(number) }];
/** An erasure, and in the same batch the card's transfer again. */
const resent = (card, to, more) => [{ card, op: 'erase' }, transfer(card, to, more)];

/** Each case is an account, and epochs that change ranks in it but no winner. */
const cases = {
  'the root of a chain': [
    (size) => chain('a', size),
    [dated('a1', 9), [transfer('a1', 'new', day(8))], [retraction('a1', 'new')], resent('a1', 'a2')],
  ],
  'the root of a tree': [tree, [dated('a1', 9), dated('a1', 8), [...resent('a1', 'a2'), transfer('a1', 'a3')]]],
  'a card within a chain': [(size) => chain('a', size, day(9)), [dated('a5', 2), dated('a5', 1), resent('a5', 'a6')]],
  'the number of a merged account': [three, [dated('a1', 5), resent('a1', 'a2', day(19))]],
  'a root that passes one that it never meets': [three, [dated('c1', 25), dated('c1', 15), resent('c1', 'c2')]],
  'a root that stays behind a number that has moved': [three, [dated('a1', 2), dated('b1', 3), dated('c1', 4)]],
  'the roots of side lineages': [
    sideLineages,
    [dated('c1', 25), dated('b1', 12), dated('c1', 15), resent('b1', 'b2', day(14)), resent('c1', 'c2')],
  ],
  'the number and a tooth of a comb': [comb, [dated('a1', 5), dated('t7', 8), resent('a1', 'a2', day(7))]],
  'a root that loses to the number at every card': [ladder, [dated('b1', 15), resent('b1', 'b2')]],
  'the number of a closed loop': [loop, [dated('a1', 9), dated('a1', 8), resent('a1', 'a2')]],
  'another card of a closed loop': [
    (size) => loop(size, day(10)),
    [dated('a7', 20), dated('a7', 15), resent('a1', 'a2', day(14)), resent('a7', 'a8')],
  ],
  'a root that leads into a loop': [
    (size) => [...loop(size), transfer('r', 'a1')],
    [dated('r', 9), dated('a3', 2), resent('r', 'a1')],
  ],
  'a root whose new rank then beats a newcomer': [
    (size) => chain('a', size, day(20)),
    [dated('a1', 5), [transfer('newcomer', 'a9', day(10))]],
  ],
};

const builders = {
  'at once': async (events, graph) => void (await graph.epoch(events)),
  'from its end, in batches': async (events, graph) => {
    for (let end = events.length; end > 0; end -= 70) await graph.epoch(events.slice(Math.max(0, end - 70), end));
  },
  'in bulk': async (events, graph) => {
    const { store } = await buildInBulk(events);
    for (const [key, text] of await entriesOf(store)) graph.storage.entries.set(key, text);
  },
};

/** Checks each epoch's changes against the reference, and gives its activations. */
async function activationsOf(graph, events, epochs) {
  const reference = new Reference(events);
  const counts = [];
  for (const epoch of epochs) {
    const before = reference.results();
    epoch.forEach((event) => reference.apply(event));
    const { outputs, stats } = await graph.epoch(epoch);
    expect(sortedLines(outputs)).toEqual(sortedLines(difference(before, reference.results())));
    counts.push(stats.activations);
  }
  return counts;
}

describe.each(Object.entries(builders))('in an account built %s, a change of rank stays local', (_, build) => {
  it.each(Object.entries(cases))('at %s', async (_, [shape, epochs]) => {
    const counts = [];
    for (const events of [shape(15), shape(120)]) {
      const graph = new CardGraph();
      await build(events, graph);
      counts.push(await activationsOf(graph, events, epochs));
    }
    // The order in which the batches came can leave one more exit to ask.
    counts[1].forEach((count, epoch) => expect(count).toBeLessThanOrEqual(counts[0][epoch] + 1));
    expect(Math.max(...counts[1])).toBeLessThanOrEqual(30);
  });
});

describe.each(Object.entries(builders))('in an account built %s, a change of rank changes the winner', (_, build) => {
  it.each([
    ['when a root overtakes the number', three, [dated('c1', 5)]],
    ['when the number falls behind', three, [resent('a1', 'a2', day(21))]],
    ['when it falls behind a root that has moved', three, [dated('c1', 12), resent('a1', 'a2', day(13))]],
    ['when a side lineage overtakes another', sideLineages, [dated('c1', 25), dated('c1', 15)]],
    ['when a side lineage falls behind another', sideLineages, [dated('c1', 25), resent('b1', 'b2', day(26))]],
    [
      'when a root overtakes one that was the number',
      ladder,
      [[transfer('z', 'y', day(1)), transfer('b1', 'y')], dated('b1', 5)],
    ],
    ['when the number of a loop falls behind', loop, [dated('a9', 5), dated('a4', 6), resent('a9', 'a10', day(7))]],
  ])('%s', async (_, shape, epochs) => {
    const graph = new CardGraph();
    await build(shape(15), graph);
    expect((await activationsOf(graph, shape(15), epochs)).at(-1)).toBeGreaterThan(15);
  });
});

describe('in an account that format 1 stored, with its copies of each `since` and no rivals,', () => {
  const events = [
    transfer('a', 'x', day(10)),
    transfer('b', 'y', day(20)),
    transfer('c', 'x', day(30)),
    transfer('c', 'y'),
  ];
  // As release d29325d wrote them.
  const stored = {
    a: 'r1704844800000\tsx\td1704844800000\tt["x",1704844800000]\tN5\tAx\tAy\t',
    b: 'r1705708800000\tsy\td1705708800000\tt["y",1705708800000]\tc["a",true,1704844800000,"y"]\t',
    c: 'r1706572800000\tsx\tsy\td1706572800000\tt["x",1706572800000]\tc["a",true,1704844800000,"x"]\t',
    x: 'aa\tr1704844800000\tf["a",0,"c",0]\t',
    y: 'ab\tr1705708800000\tf["b",0,"c",0]\tc["a",true,1704844800000,"c"]\t',
  };

  function reopened() {
    const graph = new CardGraph();
    for (const [key, text] of Object.entries(stored)) graph.storage.entries.set(key, text);
    return graph;
  }

  it('a better rank of the number wakes no other card', async () => {
    expect(await activationsOf(reopened(), events, [dated('a', 5)])).toEqual([1]);
  });

  it.each([
    ['a side lineage overtakes another', [dated('c', 25), dated('c', 15)]],
    ['a side lineage falls behind another', [resent('b', 'y')]],
    ['the number falls behind', [resent('a', 'x', day(25))]],
    ['a root passes only the outdated copy of a rank', [dated('a', 2), dated('b', 3), dated('c', 4)]],
  ])('the results are right when %s', async (_, epochs) => {
    await activationsOf(reopened(), events, epochs);
  });
});
