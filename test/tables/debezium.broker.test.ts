// The real stack: PostgreSQL, Kafka Connect, Debezium and a schema registry. One file, so that it starts once.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { avroFormat, flattened, jsonFormat, postgresConnector } from '../../deploy/local-debezium/connector.js';
import { startDebezium, type Debezium } from '../../deploy/local-debezium/index.js';
import { serveCards } from '../../src/index.js';
import { topic } from '../decode/support.js';
import { readToEnd, useKafka } from '../kafka/support.js';
import { deploy, resultsIn, until } from '../service/deployment.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import { runDemo } from '../support/demo.js';
import { scratchFolder } from '../support/folders.js';
import { equivalentFile, SeededTable, TABLES } from './bank.js';
import { installProtobufSerializer, registryGateway } from './support.js';

vi.setConfig({ testTimeout: 300_000, hookTimeout: 600_000 });

const FORMATS = ['json', 'avro', 'rows'];
const SNAPSHOT_ROWS = 25;
const TIMES = { a_date: 'date', a_milli: 'timestamp(3)', a_micro: 'timestamp', a_zoned: 'timestamptz' };

const kafka = useKafka();
const run = uniquePrefix();
const tables = Object.fromEntries(TABLES.map((name) => [name, new SeededTable(name)]));
const connectorOf = (format) => `${run}-${format}`;
const topicOf = (format, table) => `${connectorOf(format)}.public.${table}`;
const inputsOf = (format, transfers, balances) => ({
  transfers: topicOf(format, transfers),
  balances: topicOf(format, balances),
});
const flagsOf = ({ transfers, balances }) => ['--transfers-topic', transfers, '--balances-topic', balances];
const registryFlags = () => ['--schema-registry', stack.registry.url];
const formatFlags = (format) => ({ json: [], avro: registryFlags(), rows: ['--rows'] })[format];

let stack: Debezium;
let serializer;
let changes;

function addConnector(format) {
  const settings = {
    json: jsonFormat(),
    avro: avroFormat(stack.registry.nativeUrl),
    rows: {
      ...jsonFormat({ schemas: false }),
      ...flattened('rewrite-with-tombstone'),
      'decimal.handling.mode': 'string',
      'time.precision.mode': 'isostring',
    },
  }[format];
  const source = postgresConnector(connectorOf(format), stack.postgres.url, [...TABLES, 'times']);
  return stack.connect.add(connectorOf(format), { ...source, ...settings });
}

/** Waits until each table's topic has this many records. */
function captured(format, recordsOf = (table) => tables[table].records, names = TABLES) {
  const isWhole = async (table) => {
    const ranges = await kafka().admin.logRanges(topicOf(format, table));
    return ranges.reduce((sum, { highWatermark }) => sum + highWatermark, 0) >= recordsOf(table);
  };
  return stack.connect.until(connectorOf(format), async () => (await Promise.all(names.map(isWhole))).every(Boolean));
}

/** Changes the tables, for the first test that asks. Half way a column is added, which makes new schemas. */
function changeTables() {
  return (changes ??= (async () => {
    for (const table of Object.values(tables)) {
      await stack.postgres.query(`${table.change(20)}; ALTER TABLE ${table.name} ADD note text`);
      await stack.postgres.query(table.change(20));
    }
    for (const format of FORMATS) await captured(format);
  })());
}

async function resultsOf(...args) {
  const store = join(scratchFolder(), 'store');
  const { code, stdout, stderr } = await runCli([...args, '--store', store, '--dead-letters', '-']);
  expect([code, jsonLines(stdout).slice(0, 1)], stderr).toEqual([0, []]);
  return resultsIn(store);
}

async function loaded(...names) {
  const file = join(scratchFolder(), 'rows.csv');
  writeFileSync(
    file,
    await equivalentFile(
      stack.postgres,
      [...new Set(names)].map((name) => tables[name]),
    ),
  );
  return resultsOf('load', file);
}

const replay = (inputs, ...flags) => ['replay', '--brokers', brokers(), ...flagsOf(inputs), ...flags];

beforeAll(async () => {
  serializer = installProtobufSerializer();
  serializer.catch(() => undefined);
  // Offsets are stored only when a task stops, so that a crash has records to repeat.
  stack = await startDebezium(brokers(), { registry: true, worker: { 'offset.flush.interval.ms': 3_600_000 } });
  for (const table of Object.values(tables)) await stack.postgres.query(table.create(SNAPSHOT_ROWS));
  const times = Object.entries(TIMES).map(([name, type]) => `'1970-01-02 00:00:00.001999Z'::${type} AS ${name}`);
  await stack.postgres.query(`CREATE TABLE times AS SELECT 1 AS card, 2 AS transferred_to, ${times}`);
  for (const format of FORMATS) {
    for (const table of [...TABLES, 'times']) {
      // Records with no key keep their order only in one partition.
      const partitions = table === 'no_key' || table === 'times' ? 1 : 3;
      await kafka().admin.createTopic({ topic: topicOf(format, table), partitions, configs: {} });
    }
    await addConnector(format);
  }
  for (const format of FORMATS) await captured(format).then(() => captured(format, () => 1, ['times']));
  await stack.connect.storeOffsets(connectorOf('json'));
});
afterAll(() => stack?.stop());

test('backfill takes the snapshot, and serve goes on with the changes', async () => {
  const inputs = inputsOf('avro', 'by_card', 'by_card');
  const site = await deploy({ inputs });
  const flags = [...flagsOf(inputs), ...registryFlags(), '--store', site.path()];
  expect(await site.cli('backfill', ...flags)).toMatchObject({ code: 0 });
  expect(await site.published()).toEqual(await loaded('by_card'));
  await changeTables();
  expect(await site.cli('serve', '--until-idle', ...flags)).toMatchObject({ code: 0 });
  expect(await site.published()).toEqual(await loaded('by_card'));
});

describe('the results equal those of load', () => {
  test.each([
    ['by_card', 'by_card', FORMATS],
    ['by_pair', 'balances', FORMATS],
    ['by_id', 'balances', ['json', 'avro']],
    ['no_key', 'balances', ['json', 'avro']],
  ])('on %s and %s, as %j', async (transfers, balances, formats) => {
    await changeTables();
    const expected = await loaded(transfers, balances);
    expect(expected.cards.size).toBeGreaterThan(expected.accounts.size);
    for (const format of formats) {
      const results = await resultsOf(...replay(inputsOf(format, transfers, balances), ...formatFlags(format)));
      expect(results, format).toEqual(expected);
    }
  });

  test('through the library', async () => {
    await changeTables();
    const { transfers: transfersTopic, balances: balancesTopic } = inputsOf('avro', 'by_pair', 'balances');
    const store = join(scratchFolder(), 'store');
    await serveCards({
      ...{ brokers: brokers(), prefix: uniquePrefix(), store, createTopics: true, untilIdle: true, logLevel: 'error' },
      ...{ transfersTopic, balancesTopic, schemaRegistry: stack.registry.url, rows: true, columns: { op: 'kind' } },
    });
    expect(await resultsIn(store)).toEqual(await loaded('by_pair', 'balances'));
  });
});

test.each(FORMATS)('each type of time is read from %s', async (format) => {
  const [record] = await readToEnd(kafka(), topicOf(format, 'times'));
  const times = [];
  for (const column of Object.keys(TIMES)) {
    const options = { columns: [`at=${column}`], rows: format === 'rows', registryUrl: stack.registry.url };
    // The table has no key, which a flattened row needs.
    times.push(await topic('transfer', options)({ card: 1 }, record.value));
  }
  expect(times).toEqual(['000', '002', '001', '001'].map((ms) => `1 replace 2 at 1970-01-02T00:00:00.${ms}Z`));
});

test('a topic that a setting would read is warned of once', async () => {
  const inputs = { transfers: topicOf('rows', 'by_card'), balances: topicOf('avro', 'balances') };
  const { code, stderr } = await runCli(replay(inputs, '--store', join(scratchFolder(), 'store')));
  const warnings = stderr.match(/Almost all records of .*/g);
  expect([code, warnings.sort()]).toEqual([
    3,
    [expect.stringMatching(/--schema-registry/), expect.stringMatching(/--rows/)],
  ]);
});

test("Protobuf from Confluent's serializer is read, and an unknown id is a dead letter", async () => {
  const table = uniquePrefix();
  const site = await deploy({ inputs: { transfers: table, balances: table } });
  const records = await (await serializer)(stack.registry.url, table);
  // The second id is above those that a registry can be asked for.
  const unknown = [1, 255].map((byte) => ({ key: `id ${byte}`, value: Buffer.from([0, byte, 0, 0, 0, 0]) }));
  await site.append(table, [...unknown, ...records]);
  const flags = [...flagsOf(site.topics.inputs), ...registryFlags()];
  expect(await site.cli('serve', '--until-idle', ...flags)).toMatchObject({ code: 3 });
  const letters = await site.folded(site.topics.deadLetters);
  expect([...letters.values()]).toMatchObject(unknown.map(() => ({ code: 'unknown_schema' })));
  const { cards, accounts } = await site.published();
  expect(cards.get('9999999999999999991').transferredAt).toEqual({ 3: '2024-03-01T09:30:00.123Z' });
  expect(accounts.get('9999999999999999991')).toMatchObject({ activeCards: ['3'], maxBalances: [{ amount: '25.00' }] });
});

describe('a registry with TLS and a login', () => {
  const env = { CARDGRAPH_SCHEMA_REGISTRY_USERNAME: 'cards', CARDGRAPH_SCHEMA_REGISTRY_PASSWORD: 'p@ss:word' };
  const inputs = () => inputsOf('avro', 'by_card', 'by_card');

  test('is waited for while it is down, which holds up no stop', async () => {
    await changeTables();
    const gateway = await registryGateway(stack.registry.url, 'cards:p@ss:word');
    const site = await deploy({ inputs: inputs() });
    const flags = [...flagsOf(inputs()), '--schema-registry', gateway.url, ...gateway.tlsFlags, '--store', site.path()];
    const waiting = async () => {
      const args = ['serve', '--until-idle', '--brokers', brokers(), '--prefix', site.prefix, '--stats', '-', ...flags];
      const worker = startCli(args, { env });
      await until(() => worker.output.stderr.includes('Waiting for the schema registry'));
      return worker;
    };
    const stopped = await waiting();
    stopped.child.kill('SIGTERM');
    const { code, stdout } = await stopped.ended;
    expect([code, JSON.parse(stdout)]).toMatchObject([0, { events: 0 }]);

    const patient = await waiting();
    gateway.failures = 1;
    await gateway.open();
    expect(await patient.ended).toMatchObject({ code: 0 });
    expect(await site.published()).toEqual(await loaded('by_card'));
  });

  test('that refuses us stops the command, and makes no dead letter', async () => {
    const gateway = await registryGateway(stack.registry.url, 'cards:another');
    await gateway.open();
    for (const [flags, cause] of [
      [[gateway.url, ...gateway.tlsFlags], /refuses the login/],
      [[gateway.url], /--schema-registry-tls-ca/],
      [[new URL('/elsewhere', stack.registry.url).href], /Check the URL's path/],
    ] as const) {
      const own = ['--store', join(scratchFolder(), 'store'), '--dead-letters', '-', '--schema-registry', ...flags];
      const ended = await runCli(replay(inputs(), ...own), { env });
      expect(ended).toMatchObject({ code: 1, stdout: '', stderr: expect.stringMatching(cause) });
      expect(ended.stderr).not.toContain('p@ss');
    }
  });
});

test("a connector's crash repeats its records, and the results are the same", async () => {
  await changeTables();
  await stack.connect.crash();
  await addConnector('json');
  await captured('json', (table) => 2 * tables[table].records - SNAPSHOT_ROWS);
  for (const table of ['by_card', 'by_pair', 'by_id']) {
    const balances = table === 'by_card' ? table : 'balances';
    expect(await resultsOf(...replay(inputsOf('json', table, balances))), table).toEqual(await loaded(table, balances));
  }
});

test('the demo shows an UPDATE changing an account', async () => {
  const [, after] = await runDemo(['--cdc'], 'UPDATE cards');
  expect(after).toContainEqual(expect.objectContaining({ card: '202', transferredTo: ['204'] }));
  expect(after).toContainEqual(expect.objectContaining({ account: '201', activeCards: ['204'] }));
  expect(after).toContainEqual(expect.objectContaining({ account: '203', cardCount: 1 }));
});
