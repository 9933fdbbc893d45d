import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { serveGraph } from '../../src/index.js';
import { components } from '../../src/algorithms/index.js';
import { NaiveGraph, randomBatches } from '../algorithms/naive.js';
import { programs } from '../graph/forms/programs.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { scratchFolder } from '../support/folders.js';
import { kcat, readCommitted } from '../support/kcat.js';
import { seededRandom } from '../support/random.js';
import { examplesIn, ROOT, userProject } from './project.js';

const EXAMPLE = join(ROOT, 'examples/components-service.mjs');

function startNode(args, options = {}) {
  const child = spawn(process.execPath, args, { stdio: 'ignore', ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, ended: once(child, 'exit').then(([code]) => code) };
}

const runExample = (prefix, store) => startNode([EXAMPLE, brokers(), prefix, store, '--until-idle']).ended;

function produce(prefix, events) {
  const lines = events.map((event) => `${event.from ?? event.id}\t${event.raw ?? JSON.stringify(event)}\n`);
  return kcat(brokers(), ['-P', '-t', `${prefix}.edges`, '-K', '\t'], lines.join(''));
}

/** The last value of each vertex. No record may repeat the one before it for its key. */
async function published(prefix) {
  const values = {};
  for (const { key, payload } of await readCommitted(brokers(), `${prefix}.vertices`)) {
    expect(JSON.parse(payload), `vertex ${key}`).not.toEqual(values[key]);
    values[key] = JSON.parse(payload);
  }
  return values;
}

test('the components example follows an edge topic through a kill and a lost store', async () => {
  const [prefix, store] = [uniquePrefix(), scratchFolder()];
  const batches = randomBatches(seededRandom(7), { vertexCount: 60, batchCount: 4 });
  const expected = (count) => new NaiveGraph().apply(batches.slice(0, count).flat()).components();
  expect(await runExample(prefix, store)).toBe(0);

  const worker = startNode([EXAMPLE, brokers(), prefix, store]);
  await produce(prefix, [{ from: 'bad', raw: '{"from":"1"}' }, ...batches[0]]);
  await vi.waitFor(async () => expect(await published(prefix)).toEqual(expected(1)), {
    timeout: 60_000,
    interval: 200,
  });
  await produce(prefix, batches[1]);
  worker.child.kill('SIGKILL');
  await produce(prefix, [...batches[2], ...batches[3]]);
  expect(await runExample(prefix, scratchFolder())).toBe(0);

  expect(await published(prefix)).toEqual(expected(4));
  const letters = await readCommitted(brokers(), `${prefix}.dead-letters`);
  expect(letters.map(({ payload }) => JSON.parse(payload))).toMatchObject([{ code: 'bad_id', raw: '{"from":"1"}' }]);
});

test('two workers serve a program with edge partitions and a placement of its own, and a third restores it', async () => {
  const prefix = uniquePrefix();
  const placement = { name: 'numeric', partitionOf: (id, partitions) => Number(id) % partitions };
  const serve = (more, algorithm = programs.components.triplets()) =>
    serveGraph(algorithm, {
      brokers: brokers(),
      prefix,
      store: scratchFolder(),
      placement,
      logLevel: 'silent',
      ...more,
    });
  const batches = randomBatches(seededRandom(3), { vertexCount: 20, batchCount: 3 });
  await serve({ createTopics: { partitions: 4 }, untilIdle: true });

  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  const workers = Promise.all([serve({ signal: stopping.signal }), serve({ signal: stopping.signal })]);
  const naive = new NaiveGraph();
  for (const batch of batches.slice(0, 2)) {
    await produce(prefix, batch);
    const expected = naive.apply(batch).components();
    await vi.waitFor(async () => expect(await published(prefix)).toEqual(expected), { timeout: 60_000, interval: 200 });
  }
  stopping.abort();
  await workers;

  await produce(prefix, batches[2]);
  await serve({ untilIdle: true });
  expect(await published(prefix)).toEqual(naive.apply(batches[2]).components());
  await expect(serve({ untilIdle: true }, components())).rejects.toThrow(/edgePartitions/);
});

test('the example in docs/library.md runs', async () => {
  const { code, output } = examplesIn(readFileSync(join(ROOT, 'docs/library.md'), 'utf8')).find(({ code }) =>
    code.includes('brokers'),
  );
  const prefix = uniquePrefix();
  const cwd = userProject({ 'example.mjs': code.replace("'friends'", JSON.stringify(prefix)) });
  const { child, ended } = startNode(['example.mjs'], {
    cwd,
    env: { CARDGRAPH_BROKERS: brokers() },
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  expect([(await child.stdout.toArray()).join(''), await ended]).toEqual([output, 0]);
});
