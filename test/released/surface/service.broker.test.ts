import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { call, PATIENTLY, startListening } from '../../http/support.js';
import { brokers, uniquePrefix } from '../../support/broker.js';
import { scratchFolder } from '../../support/folders.js';
import { kcat, readCommitted } from '../../support/kcat.js';
import { current, ROOT } from '../support/build.js';
import { fieldsOf, SAMPLE_EVENTS } from './fields.js';
import { expectRecorded } from './record.js';

/** A worker that has committed the sample events and one dead letter. */
async function startWorker() {
  const prefix = uniquePrefix();
  const flags = ['--brokers', brokers(), '--prefix', prefix];
  current.run(['topics', 'create', '--partitions', '1', ...flags]);
  current.run(['publish', '-', ...flags], SAMPLE_EVENTS);
  await kcat(brokers(), ['-P', '-t', `${prefix}.balances`, '-k', '202'], '{"card":"202","balance":"x"}\n');
  const { url } = await startListening(['serve', '--store', scratchFolder(), ...flags]);
  await expect.poll(async () => (await call(url, '/metrics')).text, PATIENTLY).toContain('cardgraph_events_total 3');
  await expect.poll(async () => (await call(url, '/accounts/201')).json.maxBalances?.length, PATIENTLY).toBe(1);
  await expect.poll(async () => (await call(url, '/cards/202')).json.parent, PATIENTLY).toBe('201');
  return { prefix, url };
}

test('each documented route answers with the recorded status and fields', async () => {
  const { url } = await startWorker();
  const entries: string[] = [];
  const page = readFileSync(join(ROOT, 'docs/http.md'), 'utf8');
  for (const [, method, route] of page.matchAll(/^\| `([A-Z]+) (\/\S*)`/gm)) {
    const body = method === 'POST' ? { card: '202', limit: 10 } : undefined;
    const { status, headers, json } = await call(url, route.replace(/:\w+/, '201'), { method, body });
    expect(status, route).toBe(200);
    entries.push(`${method} ${route} ${status} ${headers['content-type'].split(';')[0]}`);
    if (json) entries.push(...fieldsOf(json, `${method} ${route} `));
  }
  const { status, json } = await call(url, '/cards/999');
  await expectRecorded('routes', [...entries, ...fieldsOf(json, `error ${status} `)]);
});

test('a worker has the recorded metrics, with their types and labels', async () => {
  const { text } = await call((await startWorker()).url, '/metrics');
  const types = Array.from(text.matchAll(/^# TYPE (.*)$/gm), ([, nameAndType]) => nameAndType);
  const labels = Array.from(text.matchAll(/^(\w+)\{(.*)\}/gm)).flatMap(([, name, pairs]) =>
    Array.from(pairs.matchAll(/(\w+)="[^"]*"/g), ([, label]) => `${name} label ${label}`),
  );
  await expectRecorded('metrics', [...types, ...labels]);
});

test('a prefix has the recorded topics, and its records the recorded fields', async () => {
  const { prefix } = await startWorker();
  const { serveGraph } = await current.entryPoint('.');
  const { components } = await current.entryPoint('./algorithms');
  const graph = { brokers: brokers(), prefix: uniquePrefix(), store: scratchFolder(), logLevel: 'silent' };
  await serveGraph(components(), { ...graph, createTopics: { partitions: 1 }, untilIdle: true });

  const topics = JSON.parse(await kcat(brokers(), ['-L', '-J'])).topics.map(({ topic }) => topic);
  const under = (start: string, name: string) =>
    topics.filter((topic) => topic.startsWith(`${start}.`)).map((topic) => topic.replace(start, name));
  const entries = [...under(prefix, 'cards'), ...under(graph.prefix, 'graph')];
  for (const name of ['transfers', 'balances', 'account-roots', 'max-balances', 'dead-letters']) {
    for (const { key, payload } of await readCommitted(brokers(), `${prefix}.${name}`)) {
      entries.push(`cards.${name} key ${key}`, ...fieldsOf(JSON.parse(payload!), `cards.${name} `));
    }
  }
  await expectRecorded('topics', entries);
});
