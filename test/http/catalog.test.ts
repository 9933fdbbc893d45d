import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { cardProgram } from '../../src/cards/program.js';
import { Catalog } from '../../src/http/catalog/catalog.js';
import { fitsDigits, lastFourOf, readKnownDigits } from '../../src/http/catalog/digits.js';
import { IdSets } from '../../src/http/catalog/id-sets.js';
import { Leaders } from '../../src/http/catalog/leaders.js';
import { storeRoutes } from '../../src/http/routes.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { compareIds } from '../../src/pregel/id-order.js';
import { partitionOf } from '../../src/pregel/partition.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { Reference } from '../reference/reference.js';
import { eventsOf, unpack, VERSIONS } from '../released/support/fixtures.js';
import { toCardEvent } from '../support/card-graph.js';
import { scratchFolder } from '../support/folders.js';
import { seededRandom } from '../support/random.js';

const range = (count: number) => Array.from({ length: count }, (_, at) => at);

/** A store with the page's routes on it, and the same events in the reference. */
async function browsed(directory = scratchFolder(), stored = []) {
  const store = await GraphStore.open({ directory, program: cardProgram.name });
  onTestFinished(() => store.close());
  const reference = new Reference(stored);
  const route = storeRoutes(store, null, null).find(({ path }) => path === '/page/find')!;
  const audit = vi.fn(async () => undefined);
  const apply = async (events) => {
    for (const event of events) reference.apply(event);
    await store.stage((await runEpoch(cardProgram, store, events.map(toCardEvent))).writes)();
  };
  const find = async (body) => {
    const reply = await route.answer({ body, audit, parameter: '', signal: new AbortController().signal });
    return reply.status === 202 ? find(body) : JSON.parse(reply.body);
  };
  const findAll = async (body, offset = 0) => {
    const { rows, next } = await find({ ...body, offset });
    return next === null ? rows : [...rows, ...(await findAll(body, next))];
  };
  return { store, reference, audit, apply, find, findAll };
}

/** Holds each list against what the reference's records say. */
async function expectLists({ reference, findAll }, endings: string[]) {
  const results = reference.results();
  const [cards, accounts] = [[...results.cards.values()], [...results.accounts.values()]];
  const predecessors = new Map<string, number>();
  for (const { card, transferredTo } of cards) {
    for (const to of transferredTo) if (to !== card) predecessors.set(to, (predecessors.get(to) ?? 0) + 1);
  }
  const members = ({ account }) => cards.filter((card) => card.account === account);
  const scores = {
    largest: [2, ({ cardCount }) => cardCount],
    active: [2, ({ activeCount }) => activeCount],
    loops: [1, (account) => members(account).filter(({ isCyclic }) => isCyclic).length],
    merges: [2, (account) => Math.max(...members(account).map(({ card }) => predecessors.get(card) ?? 0))],
  } as const;
  for (const [oddity, [least, scoreOf]] of Object.entries(scores)) {
    const expected = accounts.map((account) => [account.account, scoreOf(account)]).filter(([, n]) => n >= least);
    const listed = (await findAll({ oddity })).map(({ account, score }) => [account.account, score]);
    expect(new Map(listed), oddity).toEqual(new Map(expected));
    expect(listed.map(([, score]) => score)).toEqual(expected.map(([, score]) => score).sort((a, b) => b - a));
  }
  for (const digits of endings) {
    const expected = [...results.cards.keys()].filter((card) => card.endsWith(digits)).sort(compareIds);
    expect((await findAll({ digits })).map(({ card }) => card.card)).toEqual(expected);
  }
}

/** The bytes of the unnamed files that this process has open in a folder. */
function unnamedFilesIn(folder: string) {
  return readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      const path = `/proc/self/fd/${fd}`;
      return readlinkSync(path).startsWith(`${folder}/catalog-`) ? readFileSync(path, 'latin1') : [];
    } catch {
      return [];
    }
  });
}

describe('the lists', () => {
  test('equal a recomputation after each epoch, also for epochs that commit during the scan', async () => {
    const { below: pick } = seededRandom(19);
    const card = () => `${1 + pick(150)}000${pick(2)}`;
    const event = () =>
      [
        { card: card(), op: 'erase' },
        { card: card(), op: 'replace' },
        { card: card(), balance: `${pick(99)}.00` },
      ][pick(7)] ?? { card: card(), transferredTo: card() };
    const page = await browsed();
    await page.apply([...range(200).map(event), { card: '10000', transferredTo: '10000' }]);
    // Each chunk is out of date by the time that the catalog gets it.
    const scan = page.store.committed.scan.bind(page.store.committed);
    page.store.committed.scan = async function* (partition) {
      for await (const chunk of scan(partition)) {
        await page.apply(chunk.slice(0, 8).map(([id]) => ({ card: id, op: 'erase' })));
        yield chunk;
      }
    };
    await page.find({ digits: '0000' });
    for (let epoch = 0; epoch < 8; epoch++) {
      await expectLists(page, ['0000', '0001', '10001']);
      await page.apply(range(60).map(event));
    }
  });

  test.each(VERSIONS)('are right on a store of %s', async (version) => {
    const { stored, last } = eventsOf(version).cards;
    const page = await browsed(unpack(version, 'card-store'), [...stored, ...last]);
    await expectLists(page, []);
    await page.apply([{ card: '4111111111111234', transferredTo: stored[0].card }]);
    await expectLists(page, ['1234']);
  });

  test('scan once, and then a request reads only the cards that it shows and a commit reads none', async () => {
    const { store, apply, find, audit } = await browsed();
    await apply(range(600).map((at) => ({ card: `${10_000 + at}`, transferredTo: `${50_000 + at}` })));
    const [scan, entries, read] = ['scan', 'entries', 'read'].map((name) => vi.spyOn(store.committed, name));
    await find({ oddity: 'largest' });
    expect(scan).toHaveBeenCalledTimes(store.partitions);

    const { writes } = await runEpoch(cardProgram, store, [toCardEvent({ card: '50007', transferredTo: '90007' })]);
    for (const spy of [scan, entries, read]) spy.mockClear();
    await store.stage(writes)();
    expect(read).toHaveBeenCalledTimes(0);
    expect(await find({ digits: '0007' })).toMatchObject({ total: 3, isTotalExact: true });
    expect(read).toHaveBeenCalledTimes(3 + 1);
    expect(audit).toHaveBeenLastCalledWith('search', ['…0007']);
    const largest = await find({ oddity: 'largest' });
    expect(largest).toMatchObject({ total: 600, next: 50 });
    expect(largest.rows[0]).toMatchObject({ account: { account: '10007' }, score: 3 });
    expect(read).toHaveBeenCalledTimes(4 + 2 * 50);
    expect(entries).toHaveBeenCalledTimes(0);
  });

  test('say when a total is not exact, and are filled again when the accounts that they kept are gone', async () => {
    const { apply, find } = await browsed();
    const loops = range(10_100).map((at) => ({ card: `c${at}`, transferredTo: `c${at}` }));
    await apply(loops);
    expect(await find({ oddity: 'loops', offset: 950 })).toMatchObject({ isTotalExact: false, next: null });
    await apply(loops.slice(0, -70).map((loop) => ({ ...loop, op: 'retract' })));
    expect(await find({ oddity: 'loops' })).toMatchObject({ total: 70, isTotalExact: true });
  });

  test('refuse a question that is neither digits nor a kind of odd account', async () => {
    const { find } = await browsed();
    for (const body of [
      {},
      { digits: '123' },
      { digits: 1234 },
      { oddity: 'toString' },
      { digits: '1234', offset: -1 },
    ]) {
      await expect(find(body)).rejects.toMatchObject({ status: 400 });
    }
  });
});

describe('a catalog', () => {
  test("keeps to its share, and ends with one of its own partitions and not with a standby's", async () => {
    const { store, apply } = await browsed();
    const cards = range(60).map((at) => `${at + 1}0000`);
    await apply(cards.slice(0, 30).map((card) => ({ card })));
    const catalog = new Catalog({ store, partitions: [1, 2], partitionCount: store.partitions });
    await catalog.built;
    await apply(cards.slice(30).map((card) => ({ card })));
    await store.dropPartition(0);
    const { entries } = catalog.answer({ digits: { first: '', last: '0000' } });
    expect(entries.map(({ card }) => card)).toEqual(cards.filter((card) => [1, 2].includes(partitionOf(card, 8))));
    await store.dropPartition(1);
    expect(catalog.isClosed).toBe(true);
    expect(store.committed.changes.eventNames()).toEqual([]);
  });

  test('that cannot write its file fails, and the commit does not', async () => {
    const { store, apply } = await browsed();
    const share = { store: { directory: `${store.directory}/gone`, committed: store.committed }, partitionCount: 8 };
    const catalog = new Catalog({ ...share, partitions: range(8) });
    await catalog.built;
    await apply(range(500).map((at) => ({ card: `${at + 1}0000` })));
    expect(catalog.failure).toMatchObject({ code: 'ENOENT' });
    expect(store.committed.read('10000')).toBeDefined();
  });

  test('leaves no byte of a removed id in its file, which repeats do not grow and which has no name', () => {
    const folder = scratchFolder();
    const sets = new IdSets(folder);
    const ids = range(1000).map((at) => `card-é${1000 + at}`);
    for (let round = 0; round < 30; round++) for (const id of ids) sets.add('set', id, round > 0);
    expect(unnamedFilesIn(folder)[0].length).toBeLessThan(3 * Buffer.byteLength(ids.join(' ')));
    sets.remove('set', ids.slice(500));
    expect(sets.read('set')).toEqual({ ids: new Set(ids.slice(0, 500)), isWhole: true });
    expect(unnamedFilesIn(folder)[0]).toMatch(/1000/);
    expect(unnamedFilesIn(folder)[0]).not.toMatch(/1[5-9]\d\d/);
    expect(readdirSync(folder)).toEqual([]);
    for (const at of range(20_000)) sets.add('crowded', `${at}`.padEnd(128, 'x'), false);
    expect(sets.read('crowded').isWhole).toBe(false);
    sets.close();
    expect(unnamedFilesIn(folder)).toEqual([]);
  });

  test('holds the true leaders in bounded room, while scores rise and fall', () => {
    const { fraction: random } = seededRandom(7);
    const [leaders, scores] = [new Leaders(10), new Map<string, number>()];
    for (let step = 0; step < 800; step++) {
      const [card, score] = [`${Math.floor(random() * 200)}`, Math.floor(random() ** 3 * 50)];
      leaders.set(card, score);
      scores.set(card, score);
      const held = leaders.list().map((entry) => entry.score);
      expect(held.length).toBeLessThan(20);
      expect(held).toEqual([...scores.values()].sort((a, b) => b - a).slice(0, held.length));
    }
    expect(leaders).toMatchObject({ isWhole: false, size: expect.toSatisfy((size) => size > 0) });
  });
});

test('known digits are read as people write them, and a token is matched by its last four alone', () => {
  for (const text of ['1234', ' …1234', '...1234', '**** **** **** 1234', 'xxxx-1234', '_1234']) {
    expect(readKnownDigits(text), text).toEqual({ first: '', last: '1234' });
  }
  for (const text of ['123', '4111111111111234', 'abc1234', '1234*']) expect(readKnownDigits(text), text).toBeNull();
  const digits = readKnownDigits('4111 11** ***5 1234')!;
  const token = `${'ab'.repeat(14)}1234`;
  const cards = ['4111111111151234', '4111111111161234', '5111111111151234', `${token}_1234`];
  expect(cards.map((card) => fitsDigits(card, digits))).toEqual([true, false, false, true]);
  expect([token, `${token}_0007`, '201', 'A-9999'].map(lastFourOf)).toEqual([null, '0007', null, '9999']);
});
