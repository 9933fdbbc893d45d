// One worker catching up on the same portfolio in each input format: plain JSON, Avro events, and Debezium's Avro envelopes.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import avro from 'avsc';
import { jarsOf } from '../deploy/local-debezium/index.js';
import { startRegistry } from '../deploy/local-debezium/registry.js';
import { eventsPerSecond, median, round, withSpread } from './figures.js';
import { portfolio } from './portfolio.js';
import { withSites, type Site } from './service/site.js';

const RECORDS_PER_SEND = 20_000;

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const CARD = { card_number: 'string' };
const COLUMNS = {
  transfers: { ...CARD, transferred_to: ['null', 'string'] },
  balances: { ...CARD, balance: { type: 'bytes', logicalType: 'decimal', precision: 12, scale: 2 } },
};
/** What Debezium's PostgreSQL connector says of each change. */
const TIMES = { ts_ms: 1709285400000, ts_us: 1709285400000000, ts_ns: 2 ** 52 };
const SOURCE = {
  ...{ version: '3.7.1.Final', connector: 'postgresql', name: 'bank', snapshot: 'false', db: 'bank', ...TIMES },
  ...{ sequence: '["24023128","24023184"]', schema: 'public', table: 'cards', txId: 771, lsn: 24023184 },
};
const typesOf = (values) =>
  Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, typeof value === 'string' ? 'string' : 'long']),
  );

/** For each format, the schema of its values given a table's columns, and the value for a row. */
const FORMATS = {
  'Avro events': { schema: (columns) => record('Event', columns), value: (row) => row },
  'Avro envelopes': {
    schema: (columns) =>
      record('Envelope', {
        before: ['null', record('Value', columns)],
        after: ['null', 'Value'],
        source: record('Source', typesOf(SOURCE)),
        op: 'string',
        ...typesOf(TIMES),
      }),
    value: (after) => ({ before: null, after, source: SOURCE, op: 'c', ...TIMES }),
  },
};

export async function benchmarkFormats({ cards = 1_000_000, rounds = 3 } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'cardgraph-bench-'));
  const registry = await startRegistry(await jarsOf('registry'), folder);
  try {
    return await withSites(async (newSite) => {
      const sources = { 'JSON events': await newSite() };
      await sources['JSON events'].publishPortfolio(cards);
      for (const [name, format] of Object.entries(FORMATS)) {
        await publishAvro((sources[name] = await newSite()), cards, format, registry.url);
      }
      const rates = Object.fromEntries(Object.keys(sources).map((name) => [name, []]));
      for (let count = 0; count < rounds; count++) {
        for (const [name, { topics }] of Object.entries(sources)) {
          const inputs = ['--transfers-topic', topics.inputs.transfers, '--balances-topic', topics.inputs.balances];
          const worker = (await newSite()).serve('store', '--until-idle', '--schema-registry', registry.url, ...inputs);
          const stats = await worker.stats();
          if (stats.events !== 2 * cards) throw new Error(`${name} gave ${stats.events} events, not ${2 * cards}.`);
          rates[name].push(eventsPerSecond(stats));
        }
      }
      const rows = Object.entries(rates).map(([format, samples]) => ({
        format,
        eventsPerSecond: withSpread(samples),
        ofJson: round(median(samples) / median(rates['JSON events'])),
      }));
      return { rows };
    });
  } finally {
    await registry.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Transfers are keyed by card and successor, so that each format gives the same events. */
async function publishAvro(site: Site, cards: number, format, registryUrl: string) {
  for (const [kind, columns] of Object.entries(COLUMNS)) {
    const topic = site.topics.inputs[kind];
    const encodeKey = await serializer(
      registryUrl,
      `${topic}-key`,
      record('Key', kind === 'transfers' ? columns : CARD),
    );
    const encodeValue = await serializer(registryUrl, `${topic}-value`, format.schema(columns));
    const lines = readFileSync(join(portfolio(cards), `${kind}.csv`), 'utf8')
      .trimEnd()
      .split('\n')
      .slice(1);
    for (let start = 0; start < lines.length; start += RECORDS_PER_SEND) {
      const records = lines.slice(start, start + RECORDS_PER_SEND).map((line) => {
        const [card, other] = line.split(',');
        const row = { card_number: card, ...(kind === 'transfers' ? { transferred_to: other || null } : cents(other)) };
        return { card, key: encodeKey(row), value: encodeValue(format.value(row)) };
      });
      await site.sendRecords(topic, records);
    }
  }
}

function cents(amount: string) {
  const balance = Buffer.alloc(3);
  balance.writeIntBE(Number(amount.replace('.', '')), 0, 3);
  return { balance };
}

async function serializer(registryUrl: string, subject: string, schema) {
  const response = await fetch(`${registryUrl}/subjects/${subject}/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ schema: JSON.stringify(schema) }),
  });
  if (!response.ok) throw new Error(`The registry refused a schema: ${await response.text()}`);
  const frame = Buffer.alloc(5);
  frame.writeUInt32BE((await response.json()).id, 1);
  const type = avro.Type.forSchema(schema);
  return (value) => Buffer.concat([frame, type.toBuffer(value)]);
}
