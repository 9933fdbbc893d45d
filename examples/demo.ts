// `npm run demo`: the worked example through a real broker, and then what one more transfer changes.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startBroker } from '../deploy/local-broker/index.js';
import { lagMonitor } from '../deploy/local-broker/lag-monitor.js';
import { connectKafka } from '../src/kafka/connect.js';
import { topicNames, topicsOf } from '../src/kafka/topic-layout.js';
import type { KafkaPorts } from '../src/service/ports.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const EXAMPLE = ['examples/worked-example/transfers.csv', 'examples/worked-example/balances.csv'];
const ONE_MORE = '{"card":"203","transferredTo":"204"}';
const PATIENCE_MS = 120_000;

// Its own prefix keeps the demo apart from whatever else is on a broker that CARDGRAPH_BROKERS names.
const prefix = `demo-${randomBytes(2).toString('hex')}`;
const names = topicNames({ prefix });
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

async function demonstrate(): Promise<void> {
  console.log('Starting a Kafka broker...');
  const { brokers, stop } = await startBroker();
  cleanups.push(stop);
  const kafka = await connectKafka({ brokers });
  const monitor = lagMonitor(brokers, prefix);
  const store = await mkdtemp(join(tmpdir(), 'cardgraph-demo-'));
  cleanups.push(kafka.close, monitor.admin.disconnect, () => rm(store, { recursive: true }));
  console.log(`\n$ export CARDGRAPH_BROKERS=${brokers} CARDGRAPH_PREFIX=${prefix}`);

  await start(brokers, ['topics', 'create']).ended;
  cleanups.push(() => monitor.admin.deleteTopics({ topics: topicsOf(names).map(({ topic }) => topic) }));
  const service = start(brokers, ['serve', '--store', store]);
  service.ended.catch((error: unknown) => interrupted.abort(error));
  cleanups.push(() => (service.child.kill('SIGTERM'), service.ended));

  const outputs = Object.values(names.outputs).map((topic) => follow(kafka, topic));
  const publish = async (files: readonly string[], input?: string): Promise<void> => {
    await start(brokers, ['publish', ...files], input).ended;
    await monitor.caughtUp(AbortSignal.any([interrupted.signal, AbortSignal.timeout(PATIENCE_MS)]));
    for (const printNews of outputs) await printNews();
  };
  await publish(EXAMPLE);
  console.log('\nNow card 203 is replaced by 204. Only the records that change come out.');
  await publish(['-'], ONE_MORE);
}

function fail(error: unknown): void {
  console.error(`error: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}

await demonstrate().catch(fail);
for (const cleanup of cleanups.reverse()) await cleanup().catch(fail);
console.log('\nEverything that the demo started is stopped.');
