import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Reference } from '../reference/reference.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { kcat } from '../support/kcat.js';
import { lookUp, useBrowser } from './browser.js';
import { useCertificates } from './certificates.js';
import { asLines, call, chain, PATIENTLY, samplesOf, startListening, TOKEN } from './support.js';

const openPage = useBrowser();
const certificates = useCertificates();

async function cluster(variables: Record<string, string>) {
  const prefix = uniquePrefix();
  const env = { CARDGRAPH_BROKERS: brokers(), CARDGRAPH_PREFIX: prefix, ...variables };
  expect(await runCli(['topics', 'create', '--partitions', '4'], { env })).toMatchObject({ code: 0 });
  return {
    env,
    startWorker: () => startListening(['serve', '--store', scratchFolder(), '--session-timeout-ms', '6000'], env),
    send: (topic: string, lines: string) => kcat(brokers(), ['-P', '-t', `${prefix}.${topic}`], lines),
  };
}

test('either of two workers answers over TLS for every card, and the one that is left takes over', async () => {
  const auditLog = join(scratchFolder(), 'audit.jsonl');
  const { env, startWorker, send } = await cluster({
    CARDGRAPH_HTTP_TOKEN: TOKEN,
    CARDGRAPH_HTTP_TLS_CERT: certificates.cert,
    CARDGRAPH_HTTP_TLS_KEY: certificates.key,
    CARDGRAPH_HTTP_TLS_CA: certificates.ca,
    CARDGRAPH_AUDIT_LOG: auditLog,
  });
  const ca = readFileSync(certificates.ca, 'utf8');
  const get = (url: string, path: string) => call(url, path, { token: TOKEN, ca });
  const workers = await Promise.all([startWorker(), startWorker()]);
  const [first, second] = workers;
  const reports = async () => (await get(first.url, '/status')).json.workers;
  const sharing = { state: 'running', partitions: 2 };
  await expect.poll(reports, PATIENTLY).toMatchObject([sharing, { ...sharing, url: second.url }]);

  const transfers = [...chain('a', 12), ...chain('b', 3), ...chain('c', 2), { card: 'b3', transferredTo: 'a6' }];
  const balance = { card: 'b2', balance: '7.50', currency: 'USD' };
  await send('transfers', asLines(transfers));
  await send('balances', asLines([balance]));
  const reference = new Reference();
  for (const event of [...transfers, balance]) reference.apply(event);
  const { cards, accounts } = reference.results();
  const expectAllAt = async (url: string) => {
    const answers = (route: string, records: Map<string, object>) =>
      Promise.all(Array.from(records.keys(), async (id) => (await get(url, `/${route}/${id}`)).json));
    await expect.poll(() => answers('accounts', accounts), PATIENTLY).toEqual([...accounts.values()]);
    await expect.poll(() => answers('cards', cards), PATIENTLY).toEqual([...cards.values()]);
    for (const id of ['x1', 'x2', 'x3', 'x4']) expect((await get(url, `/cards/${id}`)).status).toBe(404);
  };
  for (const { url } of workers) await expectAllAt(url);
  for (const { url } of workers) {
    expect((await get(url, '/metrics')).text).toContain('{route="/worker/cards",status="200"}');
    for (const path of ['/metrics', '/worker/cards', '/worker/status'])
      expect((await call(url, path, { ca })).status).toBe(401);
  }
  const entries = jsonLines(readFileSync(auditLog, 'utf8')).filter(({ cards }) => cards[0] === 'x1');
  expect(entries.map(({ action }) => action).sort()).toEqual(['card', 'card', 'worker-cards']);
  expect((await runCli(['show', 'b3', '--url', second.url], { env })).stdout).toContain('Account a1: 15 cards');

  const page = await openPage(first.url);
  await page.getByLabel('Token').fill(TOKEN);
  await page.keyboard.press('Enter');
  await lookUp(page, 'a9');
  expect(await page.locator('.card').count()).toBe(15);
  await expect
    .poll(() => page.locator('#activity').textContent(), PATIENTLY)
    .toMatch(/Throughput\d+ events\/sLag0 offsetsEvents16Dead letters0.*running.*running/);

  // The catalogs are built by the first question, and must then follow the commits of both workers.
  const find = async (url: string, body: object) =>
    (await call(url, '/page/find', { token: TOKEN, ca, body })).json.rows?.map(({ card }) => card.card);
  await expect.poll(() => find(first.url, { oddity: 'merges' }), PATIENTLY).toEqual(['a6']);
  const alike = Array.from({ length: 9 }, (_, at) => `${at + 1}4321`);
  await send('transfers', `${asLines(alike.map((card) => ({ card })))}not an event\n`);
  await expect.poll(() => find(second.url, { digits: '4321' }), PATIENTLY).toEqual(alike);
  expect(await runCli(['erase', alike.shift()!], { env })).toMatchObject({ code: 0 });
  await expect.poll(() => find(first.url, { digits: '4321' }), PATIENTLY).toEqual(alike);
  const searches = jsonLines(readFileSync(auditLog, 'utf8')).filter(({ cards }) => cards[0] === '…4321');
  expect(new Set(searches.map(({ action }) => action))).toEqual(new Set(['search', 'worker-find']));
  await page.getByRole('button', { name: 'Dead letters' }).click();
  await page.getByText('Found 1 rejected event.').waitFor();
  expect(await page.locator('tbody').textContent()).toMatch(/transfers, partition \d, offset \d+\d{4}-\d\d-\d\d/);

  second.child.kill('SIGTERM');
  expect(await second.ended).toMatchObject({ code: 0 });
  for (const card of cards.keys()) expect([200, 503]).toContain((await get(first.url, `/cards/${card}`)).status);
  await expectAllAt(first.url);
  await expect.poll(() => find(first.url, { digits: '4321' }), PATIENTLY).toEqual(alike);
});

test('the logs and metrics of a whole run, errors included, hold no full card number', async () => {
  const { env, startWorker, send } = await cluster({ CARDGRAPH_LOG_LEVEL: 'trace', CARDGRAPH_HTTP_TOKEN: TOKEN });
  const [old, current, unknown] = ['4111111111111111', '5500005555555559', '378282246310005'];
  const { url, child, ended } = await startWorker();
  const get = (path: string, options = {}) => call(url, path, { token: TOKEN, ...options });
  const scrape = async () => (await get('/metrics')).text;

  const transfers = [
    { card: '4111 1111 1111 1111', transferredTo: current, [unknown]: 'a field that is not known' },
    { card: old, transferredTo: current, at: unknown.repeat(2) },
    { card: old, transferredTo: `${current}\u0007` },
    { card: old, op: current },
  ];
  await send('transfers', `${asLines(transfers)}{"card":${old},\n${current}\n`);
  await send(
    'balances',
    asLines([
      { card: old, balance: '5' },
      { card: old, balance: '5', currency: current },
    ]),
  );
  await expect
    .poll(async () => samplesOf(await scrape()), PATIENTLY)
    .toMatchObject({ cardgraph_events_total: 8, cardgraph_lag_offsets: 0 });
  await expect.poll(async () => (await get(`/cards/${current}`)).json, PATIENTLY).toMatchObject({ account: old });

  const failures = await Promise.all([
    get(`/cards/${unknown}`),
    get(`/accounts/${current}`),
    get(`/${old}?card=${old}`),
    get(`/cards/${old}%00`),
    get(`/cards/${old}%ff`),
    get(`/cards/${old}`, { method: 'PUT' }),
    get(`/cards/${old}`, { token: current }),
    get(`/cards/${old}`, { headers: { host: `${old}.example` } }),
    get('/view', { body: `{"card":"${old}"x` }),
    get('/worker/cards', { body: { cards: old } }),
  ]);
  expect(failures.map(({ status }) => status)).toEqual([404, 404, 404, 400, 400, 405, 401, 403, 400, 400]);
  const show = await runCli(['show', unknown, '--url', url], { env });
  const [metrics, status] = [await scrape(), await get('/status')];
  child.kill('SIGTERM');
  const { code, stdout, stderr } = await ended;

  expect(code).toBe(0);
  expect(stderr).toContain('"route":"/cards/:card"');
  expect(show.stderr).toContain('…0005');
  const everything = [stdout, stderr, metrics, show.stderr, status.text, ...failures.map(({ text }) => text)].join(
    '\n',
  );
  for (const card of [old, current, unknown]) {
    expect(everything).not.toMatch(new RegExp([...card.slice(0, 12)].join('(?:[ -]|%20)?')));
  }
  expect(everything).not.toContain(TOKEN);

  const check = spawnSync('promtool', ['check', 'metrics'], { input: metrics, encoding: 'utf8' });
  expect(check).toMatchObject({ status: 0, stdout: '', stderr: '' });
  const samples = samplesOf(metrics);
  expect(Object.keys(samples).filter((name) => !name.startsWith('cardgraph_'))).toEqual([]);
  expect(samples).toMatchObject({
    cardgraph_ready: 1,
    cardgraph_partitions_owned: 4,
    cardgraph_rejected_total: 6,
    'cardgraph_dead_letters_total{code="bad_card"}': 1,
    'cardgraph_epoch_duration_seconds_count{stage="commit"}': samples.cardgraph_epochs_total,
  });
  for (const name of ['epochs', 'supersteps', 'activations', 'emitted']) {
    expect(samples[`cardgraph_${name}_total`], name).toBeGreaterThan(0);
  }
});
