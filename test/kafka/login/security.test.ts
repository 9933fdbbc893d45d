import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { runTool } from '../../../deploy/local-broker/jars.js';
import { startJvmCluster, type JvmCluster } from '../../../deploy/local-broker/jvm-cluster.js';
import { runCli } from '../../support/cli.js';
import { scratchFolder } from '../../support/folders.js';
import { readCommitted } from '../../support/kcat.js';
import { grantDocumentedAcls } from './acls.js';

const WRONG = 'not-the-secret';

let cluster: JvmCluster;
let secure: NonNullable<JvmCluster['secure']>;

beforeAll(async () => {
  cluster = await startJvmCluster({ secure: true });
  secure = cluster.secure!;
  await grantDocumentedAcls(cluster.brokers, secure.username);
  return cluster.stop;
}, 300_000);

function secretFile(secret: string) {
  const file = join(scratchFolder(), 'secret');
  writeFileSync(file, `${secret}\n`);
  return file;
}

const tls = (brokers: string) => ['--brokers', brokers, '--tls-ca', secure.caFile];
const sasl = (mechanism: string) => [
  ...tls(secure.saslBrokers),
  '--sasl-mechanism',
  mechanism,
  '--sasl-username',
  secure.username,
];

/** Runs at the most talkative level, and holds all output to the rule that it shows no secret. */
async function run(args: string[], env = {}, input = '') {
  const result = await runCli([...args, '--log-level', 'trace'], { env, input });
  for (const secret of [secure.password, WRONG, 'PRIVATE KEY'])
    expect(result.stdout + result.stderr).not.toContain(secret);
  return result;
}

async function expectOneMessage(running: ReturnType<typeof run>, code: number, message: RegExp) {
  const result = await running;
  expect(result.stderr.trimEnd().split('\n')).toEqual([expect.stringMatching(message)]);
  expect(result.code).toBe(code);
}

describe('a secured broker', () => {
  test('serves from end to end over TLS with SCRAM, and a password from a variable', async () => {
    const env = { CARDGRAPH_SASL_PASSWORD: secure.password };
    for (const command of [
      ['topics', 'create'],
      ['publish', '-'],
      ['serve', '--until-idle', '--store', scratchFolder()],
    ]) {
      const result = await run([...command, ...sasl('scram-sha-512')], env, '{"card":"1","transferredTo":"2"}\n');
      expect(result.code, result.stderr).toBe(0);
    }
    const keys = async () => (await readCommitted(cluster.brokers, 'cards.account-roots')).map(({ key }) => key).sort();
    await expect.poll(keys, { timeout: 10_000 }).toEqual(['1', '2']);
  });

  test.each(['plain', 'scram-sha-256'])(
    'takes %s with a password from a file, and refuses a wrong one',
    async (mechanism) => {
      const logIn = (password: string) =>
        run(['topics', 'create', ...sasl(mechanism), '--sasl-password-file', secretFile(password)]);
      expect(await logIn(secure.password)).toMatchObject({ code: 0 });
      await expectOneMessage(logIn(WRONG), 1, /refused the login.*--sasl-username/);
    },
  );

  test('takes a client certificate whose key is encrypted, and refuses a client without one', async () => {
    const key = join(scratchFolder(), 'client.key');
    const passphrase = secretFile(secure.password);
    await runTool('openssl', [
      'pkey',
      '-in',
      secure.clientKeyFile,
      '-aes256',
      '-passout',
      `file:${passphrase}`,
      '-out',
      key,
    ]);
    const anonymous = ['topics', 'create', ...tls(secure.mutualTlsBrokers)];
    const certified = [...anonymous, '--tls-cert', secure.clientCertFile, '--tls-key', key];

    expect(await run([...certified, '--tls-passphrase-file', passphrase])).toMatchObject({ code: 0 });
    await expectOneMessage(run(certified, { CARDGRAPH_TLS_PASSPHRASE: WRONG }), 2, /needs its passphrase/);
    await expectOneMessage(run(anonymous), 1, /TLS with .* failed.*--tls-cert/);
  });

  test('says that ACLs are lacking under another prefix', () => {
    const command = ['topics', 'create', '--prefix', 'other', ...sasl('plain')];
    return expectOneMessage(
      run(command, { CARDGRAPH_SASL_PASSWORD: secure.password }),
      1,
      /other\.\w+.*Grant the ACLs/,
    );
  });

  test('is not trusted without its authority', () =>
    expectOneMessage(run(['topics', 'check', '--brokers', secure.saslBrokers, '--tls']), 1, /self.signed.*--tls-ca/));

  test('has a hint for a client that leaves out TLS or SASL, or uses TLS on a plain port', async () => {
    await Promise.all([
      expectOneMessage(run(['topics', 'check', '--brokers', secure.saslBrokers]), 1, /needs --tls or --sasl-mechanism/),
      expectOneMessage(run(['topics', 'check', ...tls(secure.saslBrokers)]), 1, /needs --tls or --sasl-mechanism/),
      expectOneMessage(run(['topics', 'check', ...tls(cluster.brokers)]), 1, /--tls/),
    ]);
  });

  test('keeps a secret that was put in the wrong place out of the message', async () => {
    const check = (...args: string[]) => run(['topics', 'check', ...args]);
    await expectOneMessage(check(...sasl('plain'), '--sasl-password-file', WRONG), 2, /Cannot read the file/);
    await expectOneMessage(check('--brokers', `user:${WRONG}@${secure.saslBrokers}`), 2, /takes HOST:PORT/);
    await expectOneMessage(check(...sasl('plain')), 2, /CARDGRAPH_SASL_PASSWORD/);
  });
});
