import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { connectionFrom } from '../../../src/cli/options/kafka.js';
import { IssuerUnavailable } from '../../../src/kafka/errors.js';
import { AccessTokens } from '../../../src/kafka/login/access-tokens.js';
import { openLogin, type Login } from '../../../src/kafka/login/login.js';
import { createLogger } from '../../../src/logger.js';
import { scratchFolder } from '../../support/folders.js';
import { AWS_ENV, startIssuer } from './issuer.js';

let issuer: Awaited<ReturnType<typeof startIssuer>>;
beforeAll(async () => (issuer = await startIssuer()).stop);
afterEach(async () => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  await issuer.reset();
});

/** Runs one exchange that ends in `answer`, and gives what a broker would have been sent. */
async function messageOf({ sasl }: Login, answer = '') {
  let sent = '';
  const saslAuthenticate = async ({ request }: { request: { encode(): Buffer } }) => {
    sent = request.encode().subarray(4).toString();
    return answer;
  };
  await sasl.authenticationProvider!({ saslAuthenticate }).authenticate();
  return sent;
}

test("a client's secret is read anew each time, and the last one holds while its file is empty", () => {
  const saslClientSecretFile = join(scratchFolder(), 'secret');
  writeFileSync(saslClientSecretFile, 'first\n');
  const oauth = { saslMechanism: 'oauthbearer', saslTokenEndpoint: issuer.login.tokenEndpoint, saslClientId: 'cards' };
  const { sasl } = connectionFrom({ brokers: 'unused:1', ...oauth, saslClientSecretFile }, createLogger('silent'));
  const secretAfter = (text) => (writeFileSync(saslClientSecretFile, text), sasl.clientSecret());
  expect(['', 'second', ''].map(secretAfter)).toEqual(['first', 'second', 'second']);
});

describe('access tokens', () => {
  function tokensOf100Seconds() {
    vi.useFakeTimers();
    let count = 0;
    const issue = vi.fn(async () => ({ value: `token ${++count}`, lifetimeMs: 100_000 }));
    const tokens = new AccessTokens(issue);
    const valueAfter = async (ms: number) => (await vi.advanceTimersByTimeAsync(ms), (await tokens.current()).value);
    return { issue, valueAfter };
  }

  test('are shared, and replaced in the background halfway through their life', async () => {
    const { issue, valueAfter } = tokensOf100Seconds();
    expect(await Promise.all([valueAfter(0), valueAfter(0)])).toEqual(['token 1', 'token 1']);
    expect(await valueAfter(49_000)).toBe('token 1');
    expect(issue).toHaveBeenCalledTimes(1);
    expect(await valueAfter(2000)).toBe('token 1');
    expect(await valueAfter(0)).toBe('token 2');
  });

  test('last through an outage, in which the issuer is asked once a second', async () => {
    const { issue, valueAfter } = tokensOf100Seconds();
    await valueAfter(0);
    issue.mockRejectedValueOnce(new IssuerUnavailable('down')).mockRejectedValueOnce(new IssuerUnavailable('down'));
    expect(await valueAfter(60_000)).toBe('token 1');
    await expect(valueAfter(35_000)).rejects.toThrow('down');
    await expect(valueAfter(900)).rejects.toThrow('down');
    expect(issue).toHaveBeenCalledTimes(3);
    expect(await valueAfter(200)).toBe('token 2');
  });

  test('are asked for again when the issuer never answers', async () => {
    const { issue, valueAfter } = tokensOf100Seconds();
    issue.mockReturnValueOnce(new Promise(() => undefined));
    const first = valueAfter(0).catch((error) => error);
    await vi.advanceTimersByTimeAsync(0);
    await vi.advanceTimersByTimeAsync(10_000);
    expect(await first).toBeInstanceOf(IssuerUnavailable);
    expect(await valueAfter(0)).toBe('token 1');
  });
});

describe('OAUTHBEARER', () => {
  test('asks for the scope, and sends the token with its extensions', async () => {
    const extensions = { logicalCluster: 'lkc-1', identityPoolId: 'pool-2' };
    const sent = await messageOf(await openLogin({ ...issuer.login, scope: 'read write', extensions }));
    expect(issuer.issued).toEqual([{ token: expect.any(String), scope: 'read write' }]);
    expect(sent).toBe(
      `n,,\x01auth=Bearer ${issuer.issued[0]!.token}\x01logicalCluster=lkc-1\x01identityPoolId=pool-2\x01\x01`,
    );
  });

  test('replaces a token that worked and is then refused', async () => {
    const login = await openLogin(issuer.login);
    await messageOf(login);
    await expect(messageOf(login, 'invalid_token')).rejects.toThrow('an old access token was refused');
    vi.setSystemTime(Date.now() + 1000);
    await expect(messageOf(login, 'invalid_token')).rejects.toThrow(/^invalid_token$/);
    expect(issuer.issued).toHaveLength(2);
  });

  test.each([408, 429, 500, 503])('takes HTTP %i for an outage', async (status) => {
    issuer.behaviour.status = status;
    await expect(messageOf(await openLogin(issuer.login))).rejects.toBeInstanceOf(IssuerUnavailable);
  });

  test.each([201, 302, 400, 404])('takes HTTP %i for a refusal', async (status) => {
    issuer.behaviour.status = status;
    const refusal = { code: 'access_denied', message: expect.stringContaining(`HTTP ${status}`) };
    await expect(messageOf(await openLogin(issuer.login))).rejects.toMatchObject(refusal);
  });

  test.each([
    [{ tokenEndpoint: 'issuer/token' }, /must be an https/],
    [{ tokenEndpoint: 'http://user:word@127.0.0.1/token' }, /no user name or password/],
    [{ clientSecret: '' }, /needs .*"clientSecret"/],
    [{ extensions: { auth: 'x' } }, /SASL extension/],
    [{ extensions: { pool: 'a\x01b' } }, /SASL extension/],
    [{ mechanism: 'gssapi' }, /must be one of/],
  ])('rejects %j', (wrong, message) =>
    expect(openLogin({ ...issuer.login, ...wrong } as never)).rejects.toThrow(message),
  );
});

test("the MSK login sends a request that AWS's signer has signed for the region", async () => {
  for (const [name, value] of Object.entries(AWS_ENV)) vi.stubEnv(name, value);
  const login = await openLogin({ mechanism: 'aws-msk-iam', region: 'eu-west-1' });
  const token = await login.tokens!.current();
  expect(await messageOf(login)).toBe(`n,,\x01auth=Bearer ${token.value}\x01\x01`);
  const { searchParams } = new URL(Buffer.from(token.value, 'base64url').toString());
  expect(searchParams.get('Action')).toBe('kafka-cluster:Connect');
  expect(searchParams.get('X-Amz-Credential')).toMatch(/^AKIDMADEUP\/\d{8}\/eu-west-1\/kafka-cluster\//);
  expect(token.refreshAtMs).toBeGreaterThan(Date.now());
});
