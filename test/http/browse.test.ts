import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { call, chain, startListening, TOKEN, useStore } from './support.js';

const ODD_NAMES = ['a/b?c#d', '..', '100%', 'é ü', '<script>', '__proto__'];
const store = useStore([
  ...chain('deep', 120),
  ...ODD_NAMES.map((card) => ({ card, transferredTo: '4111111111111111' })),
]);
const browse = ['browse', '--store', store];

describe('cardgraph browse', () => {
  test('answers with the records that export writes, and stops cleanly', async () => {
    const cards = jsonLines((await runCli(['export', 'cards', '--store', store])).stdout);
    const accounts = jsonLines((await runCli(['export', 'accounts', '--store', store])).stdout);
    const { url, child, ended } = await startListening(browse);

    expect(cards.map(({ card }) => card)).toEqual(expect.arrayContaining(ODD_NAMES));
    for (const record of cards) {
      expect((await call(url, `/cards/${encodeURIComponent(record.card)}`)).json).toEqual(record);
    }
    for (const record of accounts) {
      expect((await call(url, `/accounts/${encodeURIComponent(record.account)}`)).json).toEqual(record);
    }
    expect(await call(url, '/cards/4111-1111-1111-1111?ignored')).toMatchObject({
      json: { card: '4111111111111111' },
      headers: { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' },
    });
    expect(await call(url, '/readyz', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });

    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ code: 0, stdout: '' });
  });

  test('says in JSON what is wrong with a request', async () => {
    const { url } = await startListening(browse);
    const cases = [
      ['/cards/999', {}, 404, 'card_unknown'],
      ['/cards/', {}, 404, 'card_unknown'],
      ['/accounts/999', {}, 404, 'account_unknown'],
      ['/accounts/202', {}, 404, 'account_unknown'],
      ['/nowhere', {}, 404, 'route_unknown'],
      ['/cards/411111******1111', {}, 400, 'masked_card'],
      ['/cards/a%00b', {}, 400, 'bad_card'],
      ['/cards/%ff', {}, 400, 'bad_request'],
      ['/cards/201', { method: 'DELETE' }, 405, 'wrong_method'],
      ['/view', { body: { card: '999', limit: 5 } }, 404, 'card_unknown'],
      ['/view', { body: { card: 201, limit: 5 } }, 400, 'bad_request'],
      ['/view', { body: { card: '201', limit: 10_001 } }, 400, 'bad_request'],
      ['/view', { body: '{"card":' }, 400, 'bad_request'],
      ['/view', { body: '{}', headers: { 'content-type': 'text/plain' } }, 415, 'bad_request'],
      ['/view', { body: ' '.repeat(5 * 2 ** 20) }, 413, 'too_large'],
    ] as const;
    for (const [path, options, status, code] of cases) {
      expect(await call(url, path, options), path).toMatchObject({ status, json: { code } });
    }
  });

  test('on loopback, answers only to the names of loopback and to the advertised one', async () => {
    const { url } = await startListening([...browse, '--advertised-url', 'https://cards.example/']);
    const statusFor = async (host: string) => (await call(url, '/cards/201', { headers: { host } })).status;
    for (const host of ['localhost:1', 'LOCALHOST', '127.0.0.1', '[::1]:8080', 'cards.example']) {
      expect(await statusFor(host), host).toBe(200);
    }
    for (const host of ['other.example', 'localhost.other.example', '127.0.0.1.other.example', '[']) {
      expect(await statusFor(host), host).toBe(403);
    }
  });

  test('beyond loopback, needs the token for all but health', async () => {
    const args = [...browse, '--http', '0.0.0.0:0'];
    expect(await runCli(args)).toMatchObject({ code: 2, stderr: expect.stringContaining('CARDGRAPH_HTTP_TOKEN') });

    const file = join(scratchFolder(), 'token');
    writeFileSync(file, `${TOKEN}\n`);
    const { url } = await startListening([...args, '--http-token-file', file], { CARDGRAPH_HTTP_TOKEN: 'overruled' });
    for (const path of ['/healthz', '/readyz']) expect((await call(url, path)).status).toBe(200);
    for (const path of ['/', '/cards/201', '/accounts/201', '/status']) {
      expect((await call(url, path, { token: TOKEN, headers: { host: 'any.example' } })).status).toBe(200);
    }
    for (const path of ['/', '/cards/201', '/cards/999', '/accounts/201', '/status', '/view', '/nowhere']) {
      for (const token of [undefined, 'overruled', `${TOKEN}x`]) {
        expect(await call(url, path, { token })).toMatchObject({
          status: 401,
          headers: { 'www-authenticate': 'Bearer' },
        });
      }
    }
  });

  test('does not take an empty token file for no token', async () => {
    const file = join(scratchFolder(), 'token');
    writeFileSync(file, '\n');
    expect(await runCli([...browse, '--http-token-file', file])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('must be one word'),
    });
  });
});

describe('cardgraph show --url', () => {
  test('draws what it draws from the store, and names what stands in its way', async () => {
    const show = ['show', 'deep115', '--limit', '7'];
    const fromStore = await runCli([...show, '--store', store]);
    expect(fromStore.stdout).toMatch(/deep115 {2}◀[^]*Path to level 115/);

    const env = { CARDGRAPH_HTTP_TOKEN: TOKEN, CARDGRAPH_STORE: store };
    const { url, child, ended } = await startListening(browse, env);
    const failure = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });
    expect(await runCli([...show, '--url', `${url}/`], { env })).toEqual(fromStore);
    expect(await runCli(['show', '999', '--url', url], { env })).toMatchObject(failure('There is no card "999".'));
    expect(await runCli([...show, '--url', url])).toMatchObject(failure('CARDGRAPH_HTTP_TOKEN'));
    child.kill('SIGTERM');
    await ended;
    expect(await runCli([...show, '--url', url])).toMatchObject(failure(`${url} does not answer`));
  });
});
