import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { partitionOf } from '../../src/pregel/partition.js';
import { HashKeys } from '../../src/warehouse/model/hash-keys.js';
import { Postgres } from '../../src/warehouse/database/postgres.js';
import { VAULT_TABLES } from '../../src/warehouse/model/tables.js';
import { Vault } from '../../src/warehouse/load/vault.js';
import { Reference } from '../reference/reference.js';
import { chunksOf, sortedLines } from '../support/card-graph.js';
import { startPostgres } from '../../deploy/local-postgres.js';
import { seededRandom } from '../support/random.js';
import { retraction, tangle, transfer } from '../support/tangles.js';
import {
  accountChange,
  cardChange,
  cardTombstone,
  changesOf,
  datedChange,
  expectedCardAccounts,
  tombstone,
  uniqueSchema,
} from './support.js';
import { explain, manualQueries } from './manual.js';

const topics = { cards: 'cards', accounts: 'accounts' };
let server;
beforeAll(async () => void (server = await startPostgres({ fsync: 'off', jit: 'off' })));
afterAll(() => server?.stop());

async function openVault({ schema = uniqueSchema(), url = server.url, ...settings } = {}) {
  const postgres = new Postgres({ url, schema });
  onTestFinished(() => postgres.close());
  await postgres.connect();
  const vault = await Vault.open(postgres, { topics, ...settings });
  const starts = Object.values(topics).map((topic) => ({ topic, partition: 0, offset: 0, clusterId: 'c' }));
  await vault.storedOffsets(starts);
  await postgres.query(`SET search_path = ${postgres.quotedSchema}`);
  const ends = { cards: 0, accounts: 0 };

  /** The changes as a reader would hand them over. */
  const fetched = (changes) =>
    changes.map(({ type, key, value, timestampMs = 0, raw = value && JSON.stringify(value) }) => {
      const topic = `${type}s`;
      const record = { offset: ends[topic]++, timestampMs, key: Buffer.from(key), value: raw && Buffer.from(raw) };
      return { topic, partition: 0, records: [record], nextOffset: ends[topic] };
    });
  const rows = async (text, values?) => (await postgres.query(text, values)).map((row) => Object.values(row));
  const loadFetches = (fetches, from = []) => vault.load(from, vault.stage(fetches));
  return { schema, postgres, vault, fetched, rows, loadFetches, load: (...changes) => loadFetches(fetched(changes)) };
}

const MAXIMA = 'SELECT currency, balance FROM sat_bv_account ORDER BY load_date, currency NULLS FIRST';
const CURRENT_LINKS = `
  SELECT c.card_number AS card, t.card_number AS successor, a.card_number AS account FROM current_lnk_bv_account l
  JOIN hub_account c USING (hub_card_key)
  JOIN hub_account t ON t.hub_card_key = l.hub_transferred_key
  JOIN hub_account a ON a.hub_card_key = l.hub_account_key`;

describe('after a random tangle', () => {
  /** Keeps each partition's order, and nothing else. */
  function interleave(changes, random) {
    const lane = ({ type, key }) => `${type}${partitionOf(key, 3)}`;
    const queues = new Map(changes.map((change) => [lane(change), []]));
    for (const change of changes) queues.get(lane(change)).push(change);
    return random.shuffle(changes.map(lane)).map((name) => queues.get(name).shift());
  }

  test.for(Array.from({ length: 12 }, (_, seed) => seed))('the views equal the reference, seed %i', async (seed) => {
    const random = seededRandom(seed);
    const awkward = { 100: 'ZZ', 101: 'É', 102: '^^', 103: 'a' };
    const events = tangle(seed, { events: 90, retractions: 0.45 }).map((event) => ({
      ...event,
      card: awkward[event.card] ?? event.card,
      transferredTo: awkward[event.transferredTo] ?? event.transferredTo,
    }));
    const changes = changesOf(events, () => 1 + random.below(4));
    const settings = { schema: uniqueSchema(), algorithm: seed % 2 ? 'md5' : 'sha256', keepCase: seed % 3 == 0 };
    // Two feeds take turns, so that what each has cached goes out of date.
    const feeds = [await openVault(settings), await openVault(settings)];
    const { fetched, rows, postgres } = feeds[0];
    for (const batch of chunksOf(interleave(changes, random), () => 1 + random.below(30)))
      await feeds[random.below(2)].loadFetches(fetched(batch));

    const { cards, accounts } = new Reference(events).results();
    const current = await postgres.query('SELECT * FROM current_card_account');
    expect(sortedLines(current)).toEqual(sortedLines(expectedCardAccounts(events)));
    const links = [...cards.values()].flatMap(({ card, transferredTo, account, isLeaf }) =>
      (isLeaf ? [null] : transferredTo).map((successor) => [card, successor, account]),
    );
    expect(sortedLines(await rows(CURRENT_LINKS))).toEqual(sortedLines(links));
    const maxima = [...accounts.values()].flatMap(({ account, maxBalances }) =>
      maxBalances.map(({ amount, currency }) => [account, amount, currency]),
    );
    const storedMaxima = await rows(
      'SELECT card_number, balance, currency FROM current_sat_bv_account JOIN hub_account ON hub_card_key = hub_account_key',
    );
    expect(sortedLines(storedMaxima)).toEqual(sortedLines(maxima));
    const repeats = await rows(`
      SELECT FROM (SELECT is_effective, lag(is_effective, 1, false) OVER link, applied_date, lag(applied_date) OVER link AS earlier
      FROM eff_sat_bv_account WINDOW link AS (PARTITION BY lnk_bv_account_key ORDER BY load_date)) e
      WHERE is_effective = lag AND applied_date IS NOT DISTINCT FROM earlier`);
    expect(repeats).toEqual([]);
  });
});

describe('the first load', () => {
  const INDEXES = `
    SELECT replace(indexdef, schemaname, ''), (SELECT contype FROM pg_constraint WHERE conindid = indexname::text::regclass)
    FROM pg_indexes WHERE schemaname = current_schema ORDER BY 1`;
  const HISTORY = `
    SELECT encode(lnk_bv_account_key, 'hex'), array_agg((is_effective, applied_date)::text ORDER BY load_date) FROM eff_sat_bv_account GROUP BY 1
    UNION ALL SELECT hub_account_key::text || currency, array_agg(balance::text ORDER BY load_date) FROM sat_bv_account GROUP BY hub_account_key, currency
    UNION ALL SELECT hub_card_key::text, ARRAY[card_number] FROM hub_account
    UNION ALL SELECT lnk_bv_account_key::text, ARRAY[hub_card_key, hub_transferred_key, hub_account_key]::text[] FROM lnk_bv_account
    UNION ALL SELECT topic, ARRAY[next_offset::text] FROM vault_offset
    UNION ALL SELECT reason, NULL FROM vault_rejected_record ORDER BY 1, 2`;
  const from = Object.values(topics).map((topic) => ({ topic, partition: 0, offset: 0 }));

  test.for([1, 2])('leaves the rows and indexes that batches leave, seed %i', async (seed) => {
    const changes = [
      ...[cardChange('ab', 'ab'), cardChange('AB', 'ab', '7'), cardTombstone('gone'), cardChange('1', '1', 2)],
      ...[cardChange('twice', 'twice', '7', '7'), cardTombstone('twice'), cardChange('twice', 'twice', '7')],
      ...changesOf(tangle(seed, { events: 60, retractions: 0.3 })),
    ];
    const [first, usual] = [await openVault(), await openVault()];
    await usual.load(...changes);
    expect(await first.vault.canLoadFirst()).toBe(true);
    const loaded = await first.vault.loadFirst(
      from,
      chunksOf(first.fetched(changes), () => 25),
    );
    expect(loaded.records).toBe(changes.length - 1);
    expect(await first.rows(HISTORY)).toEqual(await usual.rows(HISTORY));
    expect(await first.rows(INDEXES)).toEqual(await usual.rows(INDEXES));
    expect(await first.vault.canLoadFirst()).toBe(false);
    expect(await first.vault.loadFirst(from, [])).toBeNull();
  });

  test('leaves the vault as it was if it is cut short', async () => {
    const { vault, fetched, postgres, schema, rows } = await openVault();
    const before = [await rows(INDEXES), await rows(HISTORY)];
    async function* batches() {
      yield fetched([cardChange('1', '1')]);
      await postgres.close();
    }
    await expect(vault.loadFirst(from, batches())).rejects.toMatchObject({ code: 'postgres_unreachable' });
    const again = await openVault({ schema });
    expect([await again.rows(INDEXES), await again.rows(HISTORY)]).toEqual(before);
  });
});

describe('history', () => {
  const story = [
    accountChange('1', '5.00'),
    accountChange('1', '7.00', '1.125 USD'),
    accountChange('1', '7.00', '1.125 USD'),
    accountChange('1', '5.00'),
    tombstone('1'),
    accountChange('1', '5.00'),
  ];

  test.for([1, 2, 6])('has a row for each change of a maximum, in order, in batches of %i', async (size) => {
    const { load, rows } = await openVault();
    for (const batch of chunksOf(story, () => size)) await load(...batch);
    expect(await rows(MAXIMA)).toEqual([
      [null, '5.00'],
      [null, '7.00'],
      ['USD', '1.125'],
      [null, '5.00'],
      ['USD', null],
      [null, null],
      [null, '5.00'],
    ]);
  });

  test.for([1, 2, 5])("ends a card's links at its tombstone, and takes it back, in batches of %i", async (size) => {
    const { load, rows, fetched, schema } = await openVault();
    const life = [cardChange('1', '1', '2', '3'), cardChange('1', '1', '2'), cardTombstone('1'), cardTombstone('1')];
    for (const batch of chunksOf(life, () => size)) await load(...batch);
    expect(await rows('TABLE current_card_account')).toEqual([]);
    expect(await rows(CURRENT_LINKS)).toEqual([]);
    await (await openVault({ schema })).loadFetches(fetched([cardChange('1', '1', '2')]));
    expect(await rows(CURRENT_LINKS)).toEqual([['1', '2', '1']]);
    expect(await rows('TABLE current_card_account')).toEqual([['1', '1', null, null]]);
    const history = await rows('SELECT is_effective FROM eff_sat_bv_account ORDER BY load_date');
    expect(history.flat()).toEqual([true, true, false, false, true]);
  });

  test('has no row for a card that only tombstones name', async () => {
    const { load, rows } = await openVault();
    await load(cardTombstone('1'), tombstone('1'), cardTombstone('2'), cardChange('2', '2'));
    await load(cardTombstone('1'));
    expect(await rows('SELECT card_number FROM hub_account ORDER BY 1')).toEqual([['2'], [null]]);
    await load(cardChange('1', '2'));
    expect(await rows('SELECT card_number FROM current_card_account ORDER BY 1')).toEqual([['1'], ['2']]);
  });

  test('has the time of each transfer, and a new row only when that changes', async () => {
    const { fetched, rows, schema } = await openVault();
    const [march, june] = ['2024-03-31T09:30:00.123Z', '2024-06-01T00:00:00.000Z'];
    const times = [undefined, march, march, june, undefined];
    // A new feed for each, so that the last time is read from the table.
    for (const at of times) {
      const feed = await openVault({ schema });
      await feed.loadFetches(fetched([datedChange('1', '1', { 2: at, constructor: undefined })]));
    }
    const history = await rows('SELECT is_effective, applied_date FROM eff_sat_bv_account ORDER BY load_date');
    expect(history).toEqual([null, null, new Date(march), new Date(june), null].map((at) => [true, at]));
    expect(await rows('SELECT applied_date FROM current_lnk_bv_account')).toEqual([[null], [null]]);
  });

  test('dates a link by its first time, if it holds again within a batch', async () => {
    const { load, rows } = await openVault();
    await load(...Array.from({ length: 200 }, (_, at) => cardChange('9', `${at % 2}`)));
    const firsts = 'SELECT min(load_date) FROM eff_sat_bv_account GROUP BY lnk_bv_account_key';
    expect(await rows(`SELECT count(*)::int FROM lnk_bv_account WHERE load_date IN (${firsts})`)).toEqual([[2]]);
  });

  test('stays in order when the clock goes back', async () => {
    const { load, rows } = await openVault();
    await rows(`UPDATE vault_feed SET last_load_date = now() + '1 day'`);
    await load(accountChange('1', '1.00'), accountChange('1', '2.00'));
    await load(accountChange('1', '1.00'));
    expect((await rows(MAXIMA)).map(([, balance]) => balance)).toEqual(['1.00', '2.00', '1.00']);
    expect(await rows('SELECT count(*)::int FROM sat_bv_account WHERE load_date > now()')).toEqual([[3]]);
  });

  test('answers the query of the manual: which account did the service give this card at that time', async () => {
    const query = manualQueries()["A card's account in result time"];
    const { load, rows } = await openVault();
    const epochs = [
      transfer(202, 203),
      transfer(201, 202),
      retraction(201, 202),
      retraction(202, 203),
      { card: '203', op: 'erase' },
    ];
    const seen = epochs.map((_, day) => changesOf(epochs.slice(0, day + 1)).length);
    const dayOf = (at) => Date.UTC(2024, 2, 2 + seen.findIndex((count) => at < count));
    await load(...changesOf(epochs).map((change, at) => ({ ...change, timestampMs: dayOf(at) })));
    const answers = [];
    for (const day of [1, 2, 3, 4, 5, 6]) answers.push(await rows(query.replace('2024-03-01', `2024-03-0${day}`)));
    expect(answers).toEqual([[], [['202']], [['201']], [['202']], [['203']], []]);
  });

  test('answers the query of the manual: which account was this card in at that time, after a backfill', async () => {
    const query = manualQueries()["A card's account in business time"];
    const { load, rows } = await openVault();
    const dated = (card, transferredTo, month) => ({ card, transferredTo, at: Date.UTC(2024, month - 1, 15) });
    // A chain, a merge with an older lineage, an undated transfer and a loop.
    const events = [dated('201', '202', 2), dated('202', '203', 3), dated('900', '901', 1), dated('901', '203', 4)];
    events.push({ card: '203', transferredTo: '30' }, dated('30', '30', 2), dated('30', '900', 5));
    await load(...changesOf(events, () => events.length));
    const seen = new Set();
    for (const month of [1, 2, 3, 4, 5, 6]) {
      const then = new Reference(events.filter(({ at }) => !(at > Date.UTC(2024, month - 1, 1)))).results();
      for (const card of ['201', '202', '203', '30', '900', '901']) {
        const account = then.cards.get(card)?.account ?? card;
        const asked = query.replace('2024-03-01', `2024-0${month}-01`).replaceAll("'203'", `'${card}'`);
        expect(await rows(asked), `${card} in month ${month}`).toEqual([[account]]);
        if (card === '203') seen.add(account);
      }
    }
    expect([...seen]).toEqual(['203', '201', '900']);
  });

  test("is read by index in each of the manual's queries", async () => {
    const { load, rows, postgres } = await openVault();
    // Accounts of three cards: 201 to 203, 204 to 206, and so on.
    const cards = Array.from({ length: 9000 }, (_, at) => [`${201 + at}`, `${201 + at - (at % 3)}`, at % 3 < 2]);
    await load(
      ...cards.map(([card, account, hasNext]) => cardChange(card, account, ...(hasNext ? [`${+card + 1}`] : []))),
      ...cards.filter(([card, account]) => card === account).map(([card]) => accountChange(card, '1.00')),
    );
    await rows('ANALYZE hub_account, lnk_bv_account, eff_sat_bv_account, sat_bv_account');
    expect(Object.keys(manualQueries())).toHaveLength(4);
    for (const [title, query] of Object.entries(manualQueries())) {
      const plan = await explain((text) => postgres.query(text), query);
      expect(plan, title).toMatchObject({ tableScans: 0, rows: title === "An account's cards" ? 3 : 1 });
      expect(plan.pages, title).toBeLessThan(150);
    }
  });

  test('is never updated or deleted, so a role that may only insert can feed it', async () => {
    const { schema, rows } = await openVault();
    await server.query(`
      CREATE ROLE ${schema} LOGIN PASSWORD 'p/w@1'; GRANT USAGE ON SCHEMA ${schema} TO ${schema};
      GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA ${schema} TO ${schema};
      GRANT UPDATE ON ${schema}.vault_feed, ${schema}.vault_offset TO ${schema}`);
    const { load } = await openVault({ schema, url: server.url.replace(/\/\/.*@/, `//${schema}:p%2Fw%401@`) });
    await load(...story);
    await load(...changesOf(tangle(1)));
    expect((await rows('SELECT * FROM current_card_account')).length).toBeGreaterThan(10);
  });
});

describe('keys', () => {
  test.for(['md5', 'sha256'])('are what the recipe gives in SQL, with %s', async (algorithm) => {
    const { load, rows } = await openVault({ algorithm });
    await load(
      cardChange('straße', 'é1', 'ᾳ', 'a|b'),
      cardChange('201', '201'),
      accountChange('é1', '-0.50 EUR', '3.00'),
    );
    const hash = (text) =>
      algorithm === 'md5' ? `decode(md5(upper(${text})), 'hex')` : `sha256(convert_to(upper(${text}), 'UTF8'))`;
    const zero = Buffer.alloc(algorithm === 'md5' ? 16 : 32);
    const odd = await rows(
      `SELECT hub_card_key, card_number FROM hub_account WHERE hub_card_key IS DISTINCT FROM ${hash('card_number')}`,
    );
    expect(odd).toEqual([[zero, null]]);
    const links = await rows(`
      SELECT lnk_bv_account_key = ${hash(`concat_ws('||', card, coalesce(successor, '^^'), account)`)}
      FROM (${CURRENT_LINKS.replace('SELECT', 'SELECT lnk_bv_account_key,')}) l`);
    expect(links).toEqual([[true], [true], [true]]);
    const hashdiffs = await rows(
      `SELECT hashdiff = ${hash(`balance || '||' || coalesce(currency, '^^')`)} FROM sat_bv_account`,
    );
    expect(hashdiffs).toEqual([[true], [true]]);
  });

  test('fold every letter as PostgreSQL does', async () => {
    const keys = new HashKeys({ algorithm: 'md5', keepCase: false });
    // Latin to Armenian, Greek Extended and the ligatures: letters that have had their capitals for decades.
    const letters = await server.query(`
      SELECT chr(code) AS letter, md5(upper(chr(code))) FROM generate_series(33, 64279) code
      WHERE code < 384 OR code BETWEEN 880 AND 1423 OR code BETWEEN 7680 AND 8191 OR code >= 64256`);
    expect(letters.filter(({ letter, md5 }) => keys.key([letter]) !== md5)).toEqual([]);
  });

  test.for([1, 9])(
    'keep apart cards that differ only by case, and report them once, in batches of %i',
    async (size) => {
      const { load, rows } = await openVault();
      const changes = ['ab', 'AB', 'Ab'].flatMap((card, at) => [
        cardChange(card, card),
        accountChange(card, `${at}.00`),
      ]);
      const reported = [];
      for (const batch of chunksOf([...changes, ...changes], () => size))
        reported.push(...(await load(...batch)).collisions);
      expect(reported.map((row) => `${row.card_number} ${row.collides_with}`)).toEqual(['AB ab', 'Ab ab']);
      expect(await rows('SELECT card_number FROM vault_key_collision ORDER BY 1')).toEqual([['AB'], ['Ab']]);
      expect(
        await rows('SELECT card_number, account_number, max_balance FROM current_card_account ORDER BY 3'),
      ).toEqual([
        ['ab', 'ab', '0.00'],
        ['AB', 'AB', '1.00'],
        ['Ab', 'Ab', '2.00'],
      ]);
    },
  );
});

describe('loading', () => {
  test('keeps cards and the name of the schema as text', async () => {
    const { load, rows } = await openVault({ schema: `Odd "one"; it's $1` });
    const cards = [`'); drop table x; --`, '{"a",NULL}\\', 'NULL', '$1'];
    await rows('CREATE TABLE x ()');
    await load(...cards.map((card) => cardChange(card, cards[0])));
    expect((await rows('SELECT card_number FROM current_card_account')).flat().sort()).toEqual(cards.sort());
    expect(await rows('SELECT * FROM x')).toEqual([]);
  });

  test('gives every card that a record names its hub row at once', async () => {
    const { load, rows } = await openVault();
    await load(cardChange('2', '1', '3'));
    expect(await rows('SELECT card_number FROM hub_account ORDER BY 1')).toEqual([['1'], ['2'], ['3'], [null]]);
    expect(await rows('SELECT * FROM current_card_account')).toEqual([['2', '1', null, null]]);
  });

  test('skips what another feed has loaded, and sends back a reader that is ahead', async () => {
    const first = await openVault();
    const second = await openVault({ schema: first.schema });
    const fetches = first.fetched(['1.00', '2.00', '1.00', '2.00'].map((amount) => accountChange('1', amount)));
    const whole = { ...fetches[3], records: fetches.flatMap(({ records }) => records) };
    expect(await first.loadFetches([fetches[3]], [{ topic: 'accounts', partition: 0, offset: 3 }])).toBeNull();
    await Promise.all([first.loadFetches(fetches.slice(0, 3)), second.loadFetches([whole])]);
    await first.loadFetches(fetches.slice(0, 1));
    expect((await first.rows(MAXIMA)).map(([, balance]) => balance)).toEqual(['1.00', '2.00', '1.00', '2.00']);
    expect(await first.rows(`SELECT next_offset FROM vault_offset WHERE topic = 'accounts'`)).toEqual([['4']]);
  });

  test('commits no row without its offset', async () => {
    const { load, rows, schema } = await openVault();
    await rows('ALTER TABLE vault_offset ADD CHECK (next_offset = 0)');
    await expect(load(cardChange('1', '1'))).rejects.toMatchObject({ code: 'postgres_failed' });
    expect(await server.query(`SELECT card_number FROM ${schema}.hub_account`)).toEqual([{ card_number: null }]);
  });

  test.for(['hub_account', 'sat_bv_account'])('commits no offset if %s refuses a row', async (table) => {
    const { load, rows, schema } = await openVault();
    await rows(`ALTER TABLE ${table} ADD CONSTRAINT closed CHECK (false) NOT VALID`);
    await expect(load(cardChange('1', '1'), accountChange('1', '1.00'))).rejects.toThrow('"closed"');
    expect(await server.query(`SELECT max(next_offset) FROM ${schema}.vault_offset`)).toEqual([{ max: '0' }]);
  });

  test('sets aside what is no output record, and loads the rest', async () => {
    const { load, rows } = await openVault();
    const bad = [
      { type: 'card', key: '1', raw: 'not json' },
      { type: 'card', key: '', value: null },
      datedChange('1', '1', { 2: '2024-02-30T00:00:00.000Z' }),
      cardChange('nul\0', '1'),
      cardChange('1', '1', 2),
      accountChange('1', '1e3'),
      tombstone(''),
    ];
    expect((await load(...bad, cardChange('1', '1'))).rejected).toHaveLength(bad.length);
    expect(await rows('SELECT card_number FROM current_card_account')).toEqual([['1']]);
    const kept = await rows(
      `SELECT reason, record_value FROM vault_rejected_record WHERE topic = 'cards' AND record_offset = 0`,
    );
    expect(kept).toEqual([['its value is not JSON', Buffer.from('not json')]]);
  });

  test('reads no more rows, and runs no more statements, for a large vault with long histories', async () => {
    const first = await openVault();
    const step = (at) => [cardChange('hot', `${at}`), accountChange('hot', `${at}.00`, '1.00 EUR', `${at}.00 USD`)];
    async function workOf(changes, feed?) {
      const { loadFetches, postgres } = feed ?? (await openVault({ schema: first.schema }));
      const query = postgres.query.bind(postgres);
      const work = { statements: 0, rowsRead: 0 };
      const readSoFar = async () =>
        (
          await query(
            `SELECT sum(seq_tup_read + idx_tup_fetch)::int AS n FROM pg_stat_xact_user_tables WHERE relname ~ 'account'`,
          )
        )[0].n;
      postgres.query = async (text, values) => {
        work.statements++;
        if (text === 'COMMIT') work.rowsRead += await readSoFar();
        const result = await query(text, values);
        if (text.includes('BEGIN')) work.rowsRead -= await readSoFar();
        return result;
      };
      await loadFetches(first.fetched(changes));
      return work;
    }
    await first.load(...step(0), ...step(1));
    expect((await workOf(step(2), first)).rowsRead).toBe(0);
    const small = await workOf(step(3));
    const bulk = await workOf(Array.from({ length: 2000 }, (_, at) => step(at + 4)).flat());
    expect(bulk.statements).toBe(small.statements);
    expect(small.rowsRead).toBeGreaterThan(0);
    expect((await workOf(step(9999))).rowsRead).toBeLessThanOrEqual(small.rowsRead);
  });
});

describe('opening', () => {
  test('creates the columns that an export has', async () => {
    const { rows } = await openVault();
    for (const [table, columns] of Object.entries(VAULT_TABLES)) {
      const names = await rows(
        'SELECT attname FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 ORDER BY attnum',
        [table],
      );
      expect(names.flat()).toEqual(Object.keys(columns));
    }
  });

  test('lets several feeds create one vault at once', async () => {
    const schema = uniqueSchema();
    const [{ rows }] = await Promise.all([1, 2, 3].map(() => openVault({ schema })));
    expect(await rows('SELECT record_source FROM hub_account')).toEqual([['SYSTEM']]);
  });

  test('remembers its settings, and refuses others', async () => {
    const { schema, rows } = await openVault({ algorithm: 'sha256' });
    await (await openVault({ schema })).load(cardChange('1', '1'));
    expect(await rows('SELECT DISTINCT length(hub_card_key) FROM hub_account')).toEqual([[32]]);
    await expect(openVault({ schema, algorithm: 'md5' })).rejects.toThrow('has sha256 keys');
  });

  test.for([
    [{ keepCase: true }, 'SELECT', 'without --keep-case'],
    [{ topics: { ...topics, cards: 'other' } }, 'SELECT', 'not by other and accounts'],
    [{}, 'UPDATE vault_feed SET schema_version = 3', 'has format 3'],
    [{}, 'DROP TABLE vault_feed', 'hub_account that cardgraph did not create'],
  ])('refuses %j after %s', async ([settings, statement, cause]) => {
    const { schema, rows } = await openVault();
    await rows(statement);
    await expect(openVault({ schema, ...settings })).rejects.toThrow(cause);
  });

  test('refuses a database that cannot hold every card', async () => {
    await server.query(`CREATE DATABASE latin ENCODING LATIN1 LOCALE 'C' TEMPLATE template0`);
    await expect(openVault({ url: server.url.replace(/postgres$/, 'latin') })).rejects.toThrow('Use a UTF8 database');
  });

  test('takes a wrong password as final, and does not show it', async () => {
    const error = await openVault({ url: server.url.replace(server.password, 'hunter2') }).catch((error) => error);
    expect(error).toMatchObject({ isFatal: true, message: expect.stringContaining('password authentication failed') });
    expect(error.message).not.toContain('hunter2');
  });

  test.for(['u:hunter2@127.0.0.1/db', 'postgres://u:1/hunter2@127.0.0.1/db', 'postgres://u:hunter2#@127.0.0.1/db'])(
    'refuses the URL %s without showing it',
    (url) => expect(() => new Postgres({ url, schema: 'a' })).toThrow(/^--postgres takes a URL(?!.*hunter2)/),
  );

  test('refuses a name that PostgreSQL would cut short', () => {
    expect(() => new Postgres({ url: server.url, schema: 'é'.repeat(32) })).toThrow('1 to 63 bytes');
  });
});
