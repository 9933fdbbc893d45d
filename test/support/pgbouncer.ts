import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePorts, LOOPBACK } from '../../deploy/local-broker/settings.js';
import { unprivilegedUser } from '../../deploy/local-postgres.js';

const DEBIAN_PROGRAM = '/usr/sbin/pgbouncer';

/** A real PgBouncer in transaction mode before a server, until the test ends. It wipes each session that it gets back. */
export async function startPgBouncer(server: { url: string; password: string }, settings = {}) {
  const [port] = await freePorts(1);
  const folder = mkdtempSync(join(tmpdir(), 'cardgraph-pgbouncer-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  chmodSync(folder, 0o755);
  const all = {
    ...{ listen_addr: LOOPBACK, listen_port: port, unix_socket_dir: '', pool_mode: 'transaction' },
    ...{ auth_type: 'scram-sha-256', auth_file: 'users', server_reset_query_always: 1, ...settings },
  };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}`);
  const database = `postgres = host=${LOOPBACK} port=${new URL(server.url).port}`;
  writeFileSync(join(folder, 'users'), `"postgres" "${server.password}"\n`);
  writeFileSync(join(folder, 'pgbouncer.ini'), ['[databases]', database, '[pgbouncer]', ...lines, ''].join('\n'));

  const program = existsSync(DEBIAN_PROGRAM) ? DEBIAN_PROGRAM : 'pgbouncer';
  const child = spawn(program, ['pgbouncer.ini'], { cwd: folder, ...(await unprivilegedUser()) });
  let log = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (text) => (log += text).includes('process up') && resolve(undefined));
    child.on('error', (cause) =>
      reject(new Error('This test needs PgBouncer (apt-get install pgbouncer).', { cause })),
    );
    child.on('exit', () => reject(new Error(`PgBouncer did not start:\n${log}`)));
  });
  onTestFinished(async () => void (child.kill('SIGKILL') && (await once(child, 'exit'))));
  return { url: Object.assign(new URL(server.url), { port }).href };
}
