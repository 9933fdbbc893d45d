import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { createLogger } from '../../src/logger.js';
import { FeedStatus } from '../../src/warehouse/feed-status.js';
import { feedVault } from '../../src/warehouse/feed.js';
import { partitionOf } from '../../src/pregel/partition.js';
import { useKafka } from '../kafka/support.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { runCli, startCli } from '../support/cli.js';
import { startPgBouncer } from '../support/pgbouncer.js';
import { startPostgres } from '../../deploy/local-postgres.js';
import { uniqueSchema } from './support.js';

const PARTITIONS = 2;
const QUICK_RETRY = { server_login_retry: 0.2 };

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 25 });

/** A broker and a PostgreSQL for a file's tests. The product connects through PgBouncer, unless `isDirect`. */
export function useVaults({ isDirect = false, ...settings } = {}) {
  const kafka = useKafka();
  let server;
  beforeAll(async () => void (server = await startPostgres(settings)));
  afterAll(() => server?.stop());
  const connected = async () => ({ ...server, ...(!isDirect && (await startPgBouncer(server, QUICK_RETRY))) });
  return {
    kafka,
    server: () => server,
    setUp: async (schema = uniqueSchema()) => setUp(kafka(), await connected(), schema),
  };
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
  const logs = [];
  /** What the feed and its kin take, to run in this process. */
  const options = (url = server.url) => ({
    kafka,
    postgres: { url, schema },
    topics: { cards: topics.card, accounts: topics.account },
    logger: createLogger('info', { write: (line) => logs.push(JSON.parse(line)) }),
    signal: new AbortController().signal,
  });
  return {
    topics,
    schema,
    rows,
    logs,
    options,
    load: (url?, more = {}) => feedVault({ ...options(url), untilIdle: true, ...more }),
    /** Runs a feed in this process until the test ends. `ended` gives its error, if any. */
    follow(url?) {
      const [stop, status] = [new AbortController(), new FeedStatus()];
      const ended = feedVault({ ...options(url), status, signal: stop.signal }).catch((error) => error);
      onTestFinished(async () => void (stop.abort(), await ended));
      return { status, ended };
    },
    emit: (...changes) =>
      writer.commit({
        writes: Object.entries(topics)
          .flatMap(([type, topic]) =>
            Array.from({ length: PARTITIONS }, (_, partition) => ({
              topic,
              partition,
              records: changes
                .filter((change) => change.type === type && partitionOf(change.key, PARTITIONS) === partition)
                .map(({ key, value }) => ({ key, value: value && JSON.stringify(value) })),
            })),
          )
          .filter(({ records }) => records.length > 0),
      }),
    run: (...more) => runCli([...args, ...more]),
    // The feed may share a worker's variables, and must not read this one.
    catchUp: (...more) => runCli([...args, '--until-idle', ...more], { env: { CARDGRAPH_HTTP: 'not for the feed' } }),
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
