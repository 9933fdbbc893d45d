import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { startJvmCluster, type JvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import { serveCards } from '../../../src/index.js';
import { connectKafka } from '../../../src/kafka/connect.js';
import { Connection } from '../../../src/kafka/kafkajs.js';
import { runCli, startCli } from '../../support/cli.js';
import { scratchFolder } from '../../support/folders.js';
import { kcat, readCommitted } from '../../support/kcat.js';
import { grantDocumentedAcls } from './acls.js';
import { AWS_ENV, CLIENT_ID, SECRET, startIssuer } from './issuer.js';

const PATIENTLY = { timeout: 60_000, interval: 200 };

let issuer: Awaited<ReturnType<typeof startIssuer>>;
let cluster: JvmCluster;

beforeAll(async () => {
  issuer = await startIssuer();
  cluster = await startJvmCluster({ secure: true, issuer: issuer.trusted });
  await grantDocumentedAcls(cluster.brokers, CLIENT_ID);
  return () => Promise.all([cluster.stop(), issuer.stop()]);
}, 300_000);

afterEach(async () => {
  vi.restoreAllMocks();
  await issuer.reset();
});

const broker = () => ['--brokers', cluster.secure!.saslBrokers, '--tls-ca', cluster.secure!.caFile];
const oauth = () => [
  ...broker(),
  ...['--sasl-mechanism', 'oauthbearer', '--sasl-token-endpoint', issuer.login.tokenEndpoint],
  ...['--sasl-client-id', CLIENT_ID, '--log-level', 'trace'],
];
const settings = async () => ({
  brokers: cluster.secure!.saslBrokers,
  tls: { ca: await readFile(cluster.secure!.caFile, 'utf8') },
  sasl: issuer.login,
});

function expectNoSecret(text: string) {
  for (const secret of [SECRET, 'wrong-secret', ...issuer.issued.map(({ token }) => token)]) {
    expect(text).not.toContain(secret);
  }
}

async function expectFailure(args: string[], env: Record<string, string>, code: number, message: RegExp) {
  const result = await runCli(['topics', 'check', ...args], { env });
  expect(result.stderr.trimEnd().split('\n').at(-1)).toMatch(message);
  expect(result.code).toBe(code);
  expectNoSecret(result.stderr);
}

describe('a broker that takes access tokens', () => {
  test("serves the library's worker on one token", async () => {
    const options = { prefix: 'cards', store: scratchFolder(), createTopics: { partitions: 2 }, logLevel: 'silent' };
    expect(await serveCards({ ...(await settings()), ...options, untilIdle: true })).toMatchObject({ events: 0 });
    expect(issuer.issued).toHaveLength(1);
  });

  test('keeps a connection open past the end of its token', async () => {
    issuer.behaviour.lifetimeS = 4;
    const kafka = await connectKafka(await settings());
    onTestFinished(() => kafka.close());
    const logins = vi.spyOn(Connection.prototype, 'authenticate').mock.contexts;
    const loginsOfLastConnection = async () => {
      await kafka.admin.cluster();
      return logins.filter((connection) => connection === logins.at(-1)).length;
    };
    await expect.poll(loginsOfLastConnection, PATIENTLY).toBe(3);
    expect(issuer.issued.length).toBeGreaterThanOrEqual(3);
  });

  test('serves through several tokens, a new secret and an outage of the issuer, until it is refused', async () => {
    issuer.behaviour.lifetimeS = 3;
    const secretFile = join(scratchFolder(), 'secret');
    writeFileSync(secretFile, `${SECRET}\n`);
    const login = [...oauth(), '--sasl-client-secret-file', secretFile, '--sasl-scope', 'kafka'];
    login.push('--sasl-extensions', 'logicalCluster=lkc-1,identityPoolId=pool-2');
    expect(await runCli(['topics', 'create', ...login])).toMatchObject({ code: 0 });
    const service = startCli(['serve', '--store', scratchFolder(), '--http', '127.0.0.1:0', ...login]);
    const issue = (card: string) => kcat(cluster.brokers, ['-P', '-t', 'cards.transfers'], `{"card":"${card}"}\n`);
    const cards = async () =>
      (await readCommitted(cluster.brokers, 'cards.account-roots')).map(({ key }) => key).sort();
    await issue('1');
    await expect.poll(cards, PATIENTLY).toEqual(['1']);

    writeFileSync(secretFile, (issuer.behaviour.secret = 'the next secret'));
    const before = issuer.issued.length;
    await vi.waitUntil(() => issuer.issued.length >= before + 3, PATIENTLY);
    await issue('2');
    await expect.poll(cards, PATIENTLY).toEqual(['1', '2']);

    await issuer.stop();
    await expect.poll(() => service.output.stderr, PATIENTLY).toMatch(/ECONNREFUSED.*Waiting for Kafka/);
    await issue('3');
    await issuer.start();
    await expect.poll(cards, PATIENTLY).toEqual(['1', '2', '3']);

    issuer.behaviour.secret = 'withdrawn';
    const { code, stderr } = await service.ended;
    expect(stderr.trimEnd().split('\n').at(-1)).toMatch(/gave no access token.*invalid_client/);
    expect(code).toBe(1);
    expect(new Set(issuer.issued.map(({ scope }) => scope))).toEqual(new Set(['kafka']));
    expectNoSecret(stderr);
  });

  test('names who refused: the issuer or the broker', async () => {
    issuer.behaviour.audience = 'another service';
    await Promise.all([
      expectFailure(oauth(), { CARDGRAPH_SASL_CLIENT_SECRET: 'wrong-secret' }, 1, /issuer.*401: invalid_client: Wrong/),
      expectFailure(oauth(), { CARDGRAPH_SASL_CLIENT_SECRET: SECRET }, 1, /refused the login.*invalid_token.*trusts/),
    ]);
  });

  test('names an issuer that stays down', async () => {
    await issuer.stop();
    await expect(connectKafka({ ...(await settings()), retryTimeoutMs: 50 })).rejects.toMatchObject({
      code: 'broker_unreachable',
      message: expect.stringContaining(`Cannot get an access token for Kafka (${issuer.login.tokenEndpoint}`),
    });
  });

  test('says which option is missing or wrong', async () => {
    const env = { CARDGRAPH_SASL_CLIENT_SECRET: SECRET };
    await Promise.all([
      expectFailure(oauth(), {}, 2, /CARDGRAPH_SASL_CLIENT_SECRET/),
      expectFailure([...oauth(), '--sasl-extensions', 'pool'], env, 2, /NAME=VALUE/),
      expectFailure([...broker(), '--sasl-client-id', CLIENT_ID], env, 2, /need --sasl-mechanism oauthbearer/),
    ]);
  });
});

describe('the MSK login', () => {
  const msk = () => [...broker(), '--sasl-mechanism', 'aws-msk-iam', '--sasl-aws-region', 'eu-west-1'];

  test('is offered to the broker, which is not MSK and refuses it', () =>
    expectFailure(msk(), AWS_ENV, 1, /refused the login.*invalid_token.*IAM policy/));

  test('says what to install where the signer is missing', () => {
    const folder = scratchFolder();
    for (const name of ['dist', 'topics', 'package.json']) cpSync(name, join(folder, name), { recursive: true });
    mkdirSync(join(folder, 'node_modules'));
    for (const name of readdirSync('node_modules').filter((name) => !name.startsWith('aws-msk'))) {
      symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name));
    }
    const command = [join(folder, 'dist/cli/main.js'), 'topics', 'check', ...msk()];
    const { status, stderr } = spawnSync(process.execPath, command, { env: AWS_ENV, encoding: 'utf8' });
    expect(stderr).toContain('npm install aws-msk-iam-sasl-signer-js');
    expect(status).toBe(2);
  });
});
