// `npm run demo`: the worked example through a real broker, and then what one more transfer changes.
// With `-- --cdc`, the input is a PostgreSQL table that Debezium follows, and the change is an UPDATE.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { startBroker } from '../deploy/local-broker/index.js';
import { lagMonitor } from '../deploy/local-broker/lag-monitor.js';
import { postgresConnector } from '../deploy/local-debezium/connector.js';
import { startDebezium } from '../deploy/local-debezium/index.js';
import { connectKafka } from '../src/kafka/connect.js';
import { topicNames, topicsOf } from '../src/kafka/topic-layout.js';
import type { KafkaPorts } from '../src/service/ports.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const EXAMPLE = ['examples/worked-example/transfers.csv', 'examples/worked-example/balances.csv'];
const ONE_MORE = '{"card":"203","transferredTo":"204"}';
const PATIENCE_MS = 120_000;

// Its own prefix keeps the demo apart from whatever else is on a broker that CARDGRAPH_BROKERS names.
const prefix = `demo-${randomBytes(2).toString('hex')}`;
const isCdc = parseArgs({ options: { cdc: { type: 'boolean' } } }).values.cdc;
const table = `${prefix}.public.cards`;
const names = topicNames({ prefix, inputs: isCdc ? { transfers: table, balances: table } : {} });
const cleanups: (() => Promise<unknown>)[] = [];
const interrupted = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interrupted.abort());

function start(brokers: string, args: readonly string[], input = '') {
  interrupted.signal.throwIfAborted();
  console.log(`\n$ ${input && `echo '${input}' | `}cardgraph ${args.join(' ')}`);
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('CARDGRAPH_'));
  const settings = { CARDGRAPH_BROKERS: brokers, CARDGRAPH_PREFIX: prefix, CARDGRAPH_LOG_LEVEL: 'warn' };
  const child = spawn(process.execPath, ['dist/cli/main.js', ...args], {
    cwd: ROOT,
    env: { ...Object.fromEntries(inherited), ...settings },
    stdio: ['pipe', 'ignore', 'inherit'],
  });
  child.stdin.on('error', () => undefined).end(input);
  const ended = once(child, 'exit').then(([code]) => {
    if (code !== 0) throw new Error(`cardgraph ${args[0]} ended with ${code}.`);
  });
  return { child, ended };
}

/** Gives a function that prints the records that a topic has gained since its last call. */
function follow(kafka: KafkaPorts, topic: string): () => Promise<void> {
  const positions = new Map<number, number>();
  return async () => {
    const lines: string[] = [];
    for (const { partition, highWatermark } of await kafka.admin.logRanges(topic)) {
      let offset = positions.get(partition) ?? 0;
      const reader = kafka.openReader([{ topic, partition, offset }]);
      while (offset < highWatermark) {
        for (const { records, nextOffset } of await reader.poll()) {
          lines.push(...records.map(({ key, value }) => `  ${key}  ${value ?? '(tombstone)'}`));
          offset = nextOffset;
        }
      }
      positions.set(partition, offset);
      await reader.close();
    }
    lines.sort((a, b) => parseInt(a) - parseInt(b));
    console.log(`\n${topic}: ${lines.length} new\n${lines.join('\n')}`);
  };
}

/** Starts a broker and the service. `printNews` waits for the service to catch up, and prints what came out. */
async function startService(inputFlags: readonly string[]) {
  console.log('Starting a Kafka broker...');
  const { brokers, stop } = await startBroker();
  cleanups.push(stop);
  const kafka = await connectKafka({ brokers });
  const monitor = lagMonitor(brokers, prefix, [...new Set(Object.values(names.inputs))]);
  const store = await mkdtemp(join(tmpdir(), 'cardgraph-demo-'));
  cleanups.push(kafka.close, monitor.admin.disconnect, () => rm(store, { recursive: true }));
  console.log(`\n$ export CARDGRAPH_BROKERS=${brokers} CARDGRAPH_PREFIX=${prefix}`);

  await start(brokers, ['topics', 'create', ...inputFlags]).ended;
  cleanups.push(() => monitor.admin.deleteTopics({ topics: topicsOf(names).map(({ topic }) => topic) }));
  const service = start(brokers, ['serve', '--store', store, ...inputFlags]);
  service.ended.catch((error: unknown) => interrupted.abort(error));
  cleanups.push(() => (service.child.kill('SIGTERM'), service.ended));

  const outputs = Object.values(names.outputs).map((topic) => follow(kafka, topic));
  const printNews = async (): Promise<void> => {
    await monitor.caughtUp(AbortSignal.any([interrupted.signal, AbortSignal.timeout(PATIENCE_MS)]));
    for (const print of outputs) await print();
  };
  return { brokers, kafka, printNews };
}

async function demonstrateEvents(): Promise<void> {
  const { brokers, printNews } = await startService([]);
  await start(brokers, ['publish', ...EXAMPLE]).ended;
  await printNews();
  console.log('\nNow card 203 is replaced by 204. Only the records that change come out.');
  await start(brokers, ['publish', '-'], ONE_MORE).ended;
  await printNews();
}

async function demonstrateTable(): Promise<void> {
  const { brokers, kafka, printNews } = await startService(['--transfers-topic', table, '--balances-topic', table]);
  console.log('\nStarting PostgreSQL, and Kafka Connect with Debezium...');
  const { postgres, connect, stop } = await startDebezium(brokers);
  cleanups.push(stop);
  const sql = (text: string) => (console.log(`\npostgres=# ${text}`), postgres.query(text));
  const captured = (records: number) =>
    connect.until(prefix, async () => {
      interrupted.signal.throwIfAborted();
      return (await kafka.admin.logRanges(table)).reduce((sum, log) => sum + log.highWatermark, 0) >= records;
    });

  await sql('CREATE TABLE cards (card_number bigint PRIMARY KEY, transferred_to bigint, balance numeric(12, 2));');
  await sql('INSERT INTO cards VALUES (201, 202, 10), (202, 203, 25), (203, NULL, 5), (204, NULL, 40);');
  await connect.add(prefix, postgresConnector(prefix, postgres.url, ['cards']));
  await captured(4);
  await printNews();
  console.log('\nIt was 204 that replaced card 202, and not 203. One statement corrects both accounts.');
  await sql('UPDATE cards SET transferred_to = 204 WHERE card_number = 202;');
  await captured(5);
  await printNews();
}

function fail(error: unknown): void {
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}

await (isCdc ? demonstrateTable() : demonstrateEvents()).catch(fail);
for (const cleanup of cleanups.reverse()) await cleanup().catch(fail);
console.log('\nEverything that the demo started is stopped.');
