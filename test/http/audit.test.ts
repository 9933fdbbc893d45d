import { mkdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { call, startListening, useStore } from './support.js';

const CARD = '4111111111111234';
const store = useStore([{ card: CARD }]);
const LOOKUPS = [
  [`/cards/${CARD}`, { headers: { 'x-forwarded-for': '192.0.2.7', 'x-forwarded-user': `ada ${CARD}` } }],
  ['/accounts/4111-1111-1111-1234', {}],
  ['/view', { body: { card: CARD, limit: 5 } }],
  ['/cards/4111,1111,1111,9999', {}],
] as const;

test('a server records each look-up before it answers, and answers none that it cannot record', async () => {
  const file = join(scratchFolder(), 'audit.jsonl');
  const { url } = await startListening(['browse', '--store', store, '--audit-log', file]);
  const statuses = [];
  for (const [path, options] of [...LOOKUPS, ['/status', {}] as const])
    statuses.push((await call(url, path, options)).status);
  expect(statuses).toEqual([200, 200, 200, 404, 200]);
  const entry = (action: string, card: string, by = {}) => ({
    time: expect.stringMatching(/^20.*Z$/),
    action,
    cards: [card],
    by: { address: '127.0.0.1', ...by },
  });
  expect(jsonLines(readFileSync(file, 'utf8'))).toEqual([
    entry('card', '…1234', { forwardedFor: '192.0.2.7', forwardedUser: 'ada …1234' }),
    entry('account', '…1234'),
    entry('view', '…1234'),
    entry('card', '…9999'),
  ]);

  rmSync(file);
  mkdirSync(file);
  for (const [path, options] of LOOKUPS) {
    expect(await call(url, path, options)).toMatchObject({ status: 503, json: { code: 'audit_failed' } });
  }
  rmdirSync(file);
  expect((await call(url, `/cards/${CARD}`)).status).toBe(200);
});

test('show records its user, and draws nothing if the disk of the log is full', async () => {
  const file = join(scratchFolder(), 'audit.jsonl');
  const show = ['show', CARD, '--store', store, '--audit-log'];
  expect(await runCli([...show, file])).toMatchObject({ code: 0 });
  expect(jsonLines(readFileSync(file, 'utf8'))).toMatchObject([
    { action: 'view', cards: ['…1234'], by: { user: userInfo().username, host: hostname() } },
  ]);
  expect(await runCli([...show, '/dev/full'])).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('Cannot write the audit log'),
  });
});
