import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { NO_AUDIT_LOG } from '../../src/audit.js';
import { cardProgram } from '../../src/cards/program.js';
import { workerRoutes } from '../../src/http/routes.js';
import { HttpServer } from '../../src/http/server.js';
import { createLogger } from '../../src/logger.js';
import { NO_COUNTS } from '../../src/pipeline/stats.js';
import { PAGE_SEPARATOR } from '../../src/pregel/storage.js';
import { systemClock } from '../../src/service/clock.js';
import { Monitor } from '../../src/service/monitor.js';
import { GraphStore } from '../../src/store/graph-store.js';
import { CardGraph } from '../support/card-graph.js';
import { scratchFolder } from '../support/folders.js';
import { moveTo } from '../support/lifecycle.js';
import { shapes } from '../support/tangles.js';
import { useBrowser } from './browser.js';
import { useCertificates } from './certificates.js';
import { call, samplesOf } from './support.js';

const REPORT = { epoch: 1, counts: NO_COUNTS, computeMs: 1, commitMs: 1 };
const SELF = [{ partition: 0, isSelf: true, url: null }];
const certificates = useCertificates();
const openPage = useBrowser();

async function listen(port = 0, more = {}) {
  const log: string[] = [];
  const settings = {
    address: { host: '127.0.0.1', port },
    token: null,
    advertisedUrl: null,
    tls: null,
    ca: null,
    auditLog: NO_AUDIT_LOG,
    ...more,
  };
  const server = await HttpServer.listen(settings, createLogger('debug', { write: (line) => void log.push(line) }));
  onTestFinished(() => server.close());
  return { server, log, url: server.advertisedUrl };
}

/** The routes over a monitor that the test moves, for states in which a real worker is hard to hold. */
async function worker(settings = {}) {
  const { server, log, url } = await listen(0, settings);
  const time = { ms: 0, silenceMs: 0 };
  const reach = { silenceMs: () => time.silenceMs, timeoutMs: 5000 };
  const monitor = new Monitor({ ...systemClock, nowMs: () => time.ms }, undefined, reach);
  server.routes = workerRoutes({ status: monitor, epochs: monitor.epochs }, server);
  return { monitor, time, log, url, scrape: async () => samplesOf((await call(url, '/metrics')).text) };
}

async function storeOf(...events: object[]) {
  const graph = new CardGraph();
  await graph.epoch(events);
  return { committed: graph.storage, cacheStats: { hits: 5, misses: 2 }, cachedBytes: 0 };
}

describe("a worker's routes", () => {
  test('answer probes before the service exists, and a second server names the port that is taken', async () => {
    const { url } = await listen();
    expect((await call(url, '/healthz')).status).toBe(200);
    expect(await call(url, '/readyz')).toMatchObject({ status: 503, json: { state: 'starting' } });
    expect((await call(url, '/cards/1')).status).toBe(503);
    await expect(listen(Number(new URL(url).port))).rejects.toThrow(/Cannot listen on .*EADDRINUSE/);
  });

  test('are not ready while restoring or stalled', async () => {
    const { monitor, time, url, scrape } = await worker();
    monitor.owners = SELF;
    moveTo(monitor, 'restoring');
    monitor.restore = { done: 3, total: 10 };
    expect(await call(url, '/readyz')).toMatchObject({ status: 503, json: { ready: false, state: 'restoring' } });
    expect(await call(url, '/cards/1')).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
    expect(await scrape()).toMatchObject({ cardgraph_restore_done_offsets: 3, cardgraph_restore_target_offsets: 10 });

    moveTo(monitor, 'running', await storeOf({ card: '1' }));
    monitor.epochBegun();
    expect((await call(url, '/readyz')).status).toBe(200);
    time.ms += 61_000;
    expect(await call(url, '/readyz')).toMatchObject({ status: 503, json: { state: 'stalled' } });
    expect((await call(url, '/healthz')).status).toBe(200);
    expect(await scrape()).toMatchObject({
      cardgraph_ready: 0,
      'cardgraph_state{state="stalled"}': 1,
      'cardgraph_state{state="running"}': 0,
    });
  });

  test("are not ready when cut off, and give each answer the age of its owner's store", async () => {
    const [spare, owner] = [await worker(), await worker()];
    owner.monitor.owners = SELF;
    moveTo(owner.monitor, 'running', await storeOf({ card: '1' }));
    moveTo(spare.monitor, 'spare');
    spare.monitor.owners = [{ partition: 0, isSelf: false, url: owner.url }];
    const aged = (status: number, ageMs: number) => ({ status, headers: { 'cardgraph-age-ms': `${ageMs}` } });
    spare.time.silenceMs = 40;
    expect(await call(spare.url, '/cards/1')).toMatchObject(aged(200, 40));

    owner.time.silenceMs = 7000;
    expect(await call(owner.url, '/readyz')).toMatchObject({ status: 503, json: { state: 'stalled' } });
    expect(await owner.scrape()).toMatchObject({ cardgraph_ready: 0, cardgraph_age_seconds: 7 });
    expect(await call(owner.url, '/accounts/1')).toMatchObject(aged(200, 7000));
    expect(await call(spare.url, '/cards/1')).toMatchObject(aged(200, 7000));
    expect(await call(spare.url, '/cards/2')).toMatchObject(aged(404, 7000));
  });

  test('refuse a card whose pages a large epoch may have half written, and answer for the others', async () => {
    const { monitor, url } = await worker();
    const store = await GraphStore.open({ directory: scratchFolder(), program: cardProgram.name, partitions: 1 });
    onTestFinished(() => store.close());
    monitor.owners = SELF;
    moveTo(monitor, 'running', store);
    const { writes } = await new CardGraph().epoch([...shapes.merge(300), { card: 'lone' }]);
    const [pages, cards] = [true, false].map((isPage) =>
      writes.filter(({ key }) => key.includes(PAGE_SEPARATOR) === isPage),
    );
    const neighbours = () => call(url, '/page/neighbours', { body: { card: 'hub', side: 'predecessors' } });

    // The store is left with the cards and without the pages.
    const cutOff = () => {
      if (store.committed.read('hub') !== undefined) throw new Error('cut off');
    };
    await expect(store.stage(cards, undefined, [pages])(undefined, cutOff)).rejects.toThrow('cut off');
    expect(await neighbours()).toMatchObject({ status: 503, json: { code: 'unavailable' } });
    expect((await call(url, '/cards/lone')).status).toBe(200);

    store.discardStaged();
    await store.stage(cards, undefined, [pages])();
    expect(await neighbours()).toMatchObject({ status: 200, json: { total: 300 } });
  });

  test('give the page the progress of a scan, and the age of an answer that is old', async () => {
    const { monitor, time, url } = await worker();
    const store = await GraphStore.open({ directory: scratchFolder(), program: cardProgram.name, partitions: 1 });
    onTestFinished(() => store.close());
    await store.stage((await new CardGraph().epoch([{ card: '51234' }])).writes)();
    const scan = store.committed.scan.bind(store.committed);
    let finishScan;
    const held = new Promise((resolve) => (finishScan = resolve));
    store.committed.scan = async function* (partition) {
      yield* scan(partition);
      await held;
    };
    monitor.owners = SELF;
    moveTo(monitor, 'running', store);
    time.silenceMs = 12_000;

    const page = await openPage(url);
    await page.keyboard.type('1234\n');
    await page.getByText('1 card so far, and 0 of 1 partitions').waitFor();
    finishScan();
    await page.getByText('This is as of 12 s ago').waitFor();
    time.silenceMs = 40;
    await page.locator('tbody button').first().click();
    await page.locator('.chosen').waitFor();
    expect(await page.locator('#age').isVisible()).toBe(false);
  });

  test('tell of a damaged changelog, and of no other problem as such', async () => {
    const { monitor, scrape } = await worker();
    monitor.problem = { code: 'broker_unreachable', message: '' };
    expect(await scrape()).toMatchObject({ cardgraph_changelog_damaged: 0 });
    monitor.problem = { code: 'changelog_lost', message: '' };
    expect(await scrape()).toMatchObject({ cardgraph_changelog_damaged: 1 });
  });

  test('keep counting cache hits across a rebalance and a reopened store', async () => {
    const { monitor, scrape } = await worker();
    for (const hits of [5, 10]) {
      moveTo(monitor, 'running', await storeOf());
      monitor.epochBegun();
      monitor.epochCommitted(REPORT, []);
      moveTo(monitor, 'joining');
      expect(await scrape()).toMatchObject({ cardgraph_cache_hits_total: hits });
    }
  });

  test('ask the owner from a spare, and never take an owner that cannot answer for a missing card', async () => {
    const [spare, owner] = [await worker(), await worker()];
    const ownedAt = (url: string | null) => [{ partition: 0, isSelf: false, url }];
    const refusal = (text: string) => ({ status: 503, json: { message: expect.stringContaining(text) } });
    owner.monitor.owners = SELF;
    moveTo(owner.monitor, 'running', await storeOf({ card: '1' }));
    moveTo(spare.monitor, 'spare');

    spare.monitor.owners = ownedAt(owner.url);
    expect((await call(spare.url, '/readyz')).status).toBe(200);
    expect((await call(spare.url, '/cards/1')).json).toMatchObject({ card: '1' });
    moveTo(owner.monitor, 'restoring');
    expect(await call(spare.url, '/cards/1')).toMatchObject(refusal('is restoring'));
    spare.monitor.owners = ownedAt(spare.url);
    expect(await call(spare.url, '/cards/1')).toMatchObject(refusal('--advertised-url'));
    spare.monitor.owners = ownedAt(null);
    expect(await call(spare.url, '/cards/1')).toMatchObject(refusal('without --http'));
    expect((await call(spare.url, '/status')).json.workers).toMatchObject([
      { state: 'spare' },
      { state: 'unreachable' },
    ]);
  });

  test('with TLS, ask no worker that has none, and none whose authority is unknown', async () => {
    const [cert, key, ca] = [certificates.cert, certificates.key, certificates.ca].map((file) =>
      readFileSync(file, 'utf8'),
    );
    const [spare, plain, secure] = [
      await worker({ tls: { cert, key } }),
      await worker(),
      await worker({ tls: { cert, key } }),
    ];
    moveTo(spare.monitor, 'spare');
    for (const [owner, cause] of [
      [plain, 'It has no TLS'],
      [secure, '--http-tls-ca'],
    ] as const) {
      spare.monitor.owners = [{ partition: 0, isSelf: false, url: owner.url }];
      expect(await call(spare.url, '/cards/1', { ca })).toMatchObject({
        status: 503,
        json: { message: expect.stringContaining(cause) },
      });
      expect(owner.log.join('')).not.toContain('Answered');
    }
  });

  test('log a failed read without the card, and carry on', async () => {
    const { monitor, url, log } = await worker();
    const store = await storeOf();
    store.committed.read = (key) => {
      throw new Error(`Cannot read ${key}`);
    };
    monitor.owners = SELF;
    moveTo(monitor, 'running', store);
    expect(await call(url, '/cards/4111111111111111')).toMatchObject({ status: 500, json: { code: 'internal' } });
    expect(log.join('')).toContain('Cannot read …1111');
    expect(log.join('')).not.toContain('4111111111111111');
    expect((await call(url, '/healthz')).status).toBe(200);
  });
});
