import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { partitionOf } from '../../src/pregel/partition.js';
import { useKafka } from '../kafka/support.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { runCli, startCli } from '../support/cli.js';
import { startPostgres } from '../../deploy/local-postgres.js';
import { uniqueSchema } from './support.js';

const PARTITIONS = 2;

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 25 });

/** A broker and a PostgreSQL for a file's tests. */
export function useVaults(settings = {}) {
  const kafka = useKafka();
  let server;
  beforeAll(async () => void (server = await startPostgres(settings)));
  afterAll(() => server?.stop());
  return { kafka, server: () => server, setUp: (schema = uniqueSchema()) => setUp(kafka(), server, schema) };
}

/** Two output topics, written in transactions as the service writes them, and a schema for their vault. */
async function setUp(kafka, server, schema) {
  const prefix = uniquePrefix();
  const topics = { card: `${prefix}.account-roots`, account: `${prefix}.max-balances` };
  await Promise.all(
    Object.values(topics).map((topic) => kafka.admin.createTopic({ topic, partitions: PARTITIONS, configs: {} })),
  );
  const writer = await kafka.openWriter(prefix);
  onTestFinished(() => writer.close());
  const args = ['vault', '--brokers', brokers(), '--prefix', prefix, '--schema', schema, '--postgres', server.url];
  const rows = async (text) => (await server.query(`SET search_path = ${schema}; ${text}`)).map(Object.values);
  return {
    topics,
    schema,
    rows,
    emit: (...changes) =>
      writer.commit({
        writes: changes.map(({ type, key, value }) => ({
          topic: topics[type],
          partition: partitionOf(key, PARTITIONS),
          records: [{ key, value: value && JSON.stringify(value) }],
        })),
      }),
    run: (...more) => runCli([...args, ...more]),
    catchUp: (...more) => runCli([...args, '--until-idle', ...more]),
    async start(...more) {
      const feed = startCli([...args, ...more]);
      await until(() => feed.output.stderr.includes('Feeding the vault'));
      return feed;
    },
    /** Every row of every table, as text. Bytes are hexadecimal. */
    async dump() {
      const tables = await rows(`SELECT tablename FROM pg_tables WHERE schemaname = '${schema}'`);
      const all = tables.map(([table]) => `SELECT '${table}' || t::text FROM ${table} t`).join(' UNION ALL ');
      return (await rows(`${all} ORDER BY 1`)).flat();
    },
  };
}
