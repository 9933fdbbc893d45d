import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePorts, LOOPBACK } from '../../deploy/local-broker/settings.js';
import { jarsOf } from '../../deploy/local-debezium/index.js';
import { startJvmServer } from '../../deploy/local-debezium/jvm-server.js';
import { startPostgres } from '../../deploy/local-postgres.js';
import { call } from '../http/support.js';
import { ROOT } from '../library/project.js';
import { brokers, uniquePrefix } from '../support/broker.js';
import { startCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { readCommitted } from '../support/kcat.js';
import { exitOfHealthCheck, moved, PATIENTLY, read, run, servicesOnLoopback, TOKEN } from './support.js';

const FILES = ['compose.yaml', 'compose.secure.yaml', 'compose.debezium.yaml'];

/** Runs the command of Debezium's image, on its files and jars. */
async function startConnect(moves: Record<string, string>, environment) {
  const folder = scratchFolder();
  cpSync(await jarsOf('debezium'), join(folder, 'plugins/debezium'), { recursive: true });
  const libs = await jarsOf('connect');
  const [, ...args] = JSON.parse(/^CMD (.*)/m.exec(read('deploy/debezium/Dockerfile'))![1]).map((arg) => {
    if (!arg.endsWith('.properties')) return arg.replace(/^libs/, libs);
    const text = moved(read(`deploy/debezium/${arg}`), {
      ...moves,
      '/opt/connect': folder,
      '/var/lib/connect': folder,
    });
    writeFileSync(join(folder, arg), text);
    return join(folder, arg);
  });
  const server = startJvmServer(args, join(folder, 'log'), environment);
  onTestFinished(server.kill);
  return server;
}

test("with TLS, a token key and Debezium, Compose's backfill takes the table's snapshot and a worker follows it", async () => {
  const [secrets, store, prefix] = [scratchFolder(), scratchFolder(), uniquePrefix()];
  await run(join(ROOT, 'deploy/make-secrets'), [secrets]);
  const postgres = await startPostgres({ fsync: 'off', wal_level: 'logical' });
  onTestFinished(postgres.stop);
  const [port, rest] = await freePorts(2);
  const moves = { '/run/secrets': secrets, 'bank.public': `${prefix}.public` };
  const services = servicesOnLoopback(FILES, postgres, { 'worker-1': port }, moves);
  for (const { environment, secrets: given = [] } of Object.values(services)) {
    const named = Object.values(environment).filter((value) => `${value}`.startsWith(secrets));
    expect(new Set(named.map((file) => basename(file)))).toEqual(new Set(given));
  }
  const start = (name) => {
    const { entrypoint = [], command = [], environment } = services[name];
    return startCli([...entrypoint.slice(1), ...command], {
      cwd: store,
      env: { ...environment, CARDGRAPH_PREFIX: prefix },
    });
  };

  const bank = services.bank.environment.POSTGRES_DB;
  await postgres.query(`CREATE DATABASE ${bank}`);
  await postgres.query(read('deploy/debezium/bank.sql'), undefined, bank);
  expect(await start('topics').ended).toMatchObject({ code: 0 });
  const connect = await startConnect(
    {
      'hostname=bank': `hostname=${LOOPBACK}`,
      'port=5432': `port=${new URL(postgres.url).port}`,
      'prefix=bank': `prefix=${prefix}`,
      '127.0.0.1:8083': `${LOOPBACK}:${rest}`,
      'kafka:19092': brokers(),
    },
    services.debezium.environment,
  );
  const rows = () => readCommitted(brokers(), services.backfill.environment.CARDGRAPH_TRANSFERS_TOPIC);
  await connect.until('the snapshot', async () => (await rows()).length === 4);
  expect(await start('backfill').ended).toMatchObject({ code: 0 });
  expect(await readCommitted(brokers(), `${prefix}.account-roots`)).toHaveLength(4);

  start('worker-1');
  await postgres.query('UPDATE cards SET transferred_to = 203 WHERE card_number = 101', [], bank);
  await expect.poll(() => exitOfHealthCheck(services['worker-1']), PATIENTLY).toBe(0);
  const options = { token: TOKEN, ca: readFileSync(join(secrets, 'tls.crt'), 'utf8'), body: { card: '101', limit: 9 } };
  await expect
    .poll(async () => (await call(`https://${LOOPBACK}:${port}`, '/view', options)).json.account, PATIENTLY)
    .toMatchObject({
      account: expect.stringMatching(/^[\da-f]{32}$/),
      cardCount: 4,
      maxBalances: [{ amount: '25.00' }],
    });
}, 300_000);
