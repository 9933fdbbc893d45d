import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { serverSettingsFrom } from '../../src/cli/options/http.js';
import { runCli } from '../support/cli.js';
import { useCertificates } from './certificates.js';
import { startListening, TOKEN, useStore } from './support.js';

const store = useStore([]);
const { ca, caKey, cert, key } = useCertificates();

test('show --url trusts a private authority only when told to, and the server stops at once', async () => {
  const env = { CARDGRAPH_HTTP_TOKEN: TOKEN };
  const browse = ['browse', '--store', store, '--http-tls-cert', cert, '--http-tls-key', key];
  const { url, child, ended } = await startListening(browse, env);
  // This client never starts its handshake, and must not hold up the stop.
  const silent = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
  await once(silent, 'connect');

  const show = (...args: string[]) => runCli(['show', '203', '--url', ...args], { env });
  const failure = (text: string) => ({ code: 1, stdout: '', stderr: expect.stringContaining(text) });
  expect(await show(url, '--http-tls-ca', ca)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Account 201/),
  });
  expect(await show(url)).toMatchObject(failure('--http-tls-ca'));
  expect(await show(url.replace('127.0.0.1', 'localhost'), '--http-tls-ca', ca)).toMatchObject(
    failure('does not match'),
  );
  expect(await show(url.replace('https', 'http'))).toMatchObject(failure('must start with https://'));

  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0 });
});

test.each([
  ['needs both', { httpTlsCert: cert }],
  ['needs both', { httpTlsKey: key }],
  ['must be a pair', { httpTlsCert: cert, httpTlsKey: caKey }],
  ['must be a pair', { httpTlsCert: '/dev/null', httpTlsKey: key }],
  ['--http-tls-key names (ENOENT)', { httpTlsCert: cert, httpTlsKey: `${key}.missing` }],
  ['holds no certificate', { httpTlsCa: key }],
  ['must start with https://', { httpTlsCert: cert, httpTlsKey: key, advertisedUrl: 'http://127.0.0.1:8080' }],
])('wrong TLS options are refused: %s', async (message, flags) => {
  await expect(serverSettingsFrom({ host: '127.0.0.1', port: 0 }, flags)).rejects.toMatchObject({
    code: 'wrong_usage',
    message: expect.stringContaining(message),
  });
});
