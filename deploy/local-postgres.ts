import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { chown, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePorts, LOOPBACK } from './local-broker/settings.js';

const run = promisify(execFile);
const DEBIAN_VERSIONS = '/usr/lib/postgresql';
const IMAGE = 'postgres:17-alpine';

/**
 * A real PostgreSQL of its own, on loopback and with a password: from the installed programs, or else in a container.
 * `whileDown(work)` crashes it, and starts it again after `work`.
 */
export async function startPostgres(settings: Record<string, string> = {}) {
  const [port] = await freePorts(1);
  const password = `secret-${randomBytes(8).toString('base64url')}`;
  const flags = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  const programs = findPrograms();
  const server = await (programs ? installed(programs, port, password, flags) : contained(port, password, flags));
  const url = `postgres://postgres:${password}@${LOOPBACK}:${port}/postgres`;
  await untilAnswering(url);
  return {
    url,
    password,
    query: (text, values?, database = 'postgres') => query(new URL(database, url).href, text, values),
    stop: server.remove,
    async whileDown(work = async () => {}) {
      await server.crash();
      try {
        await work();
      } finally {
        await server.start();
        await untilAnswering(url);
      }
    },
  };
}

/** On a connection of its own, so that it outlives restarts. Of several statements, the last one's rows. */
async function query(url, text, values?) {
  const client = new pg.Client(url);
  client.on('error', () => {});
  await client.connect();
  try {
    return [await client.query(text, values)].flat().at(-1).rows;
  } finally {
    await client.end();
  }
}

async function untilAnswering(url) {
  for (let tries = 0; ; tries++) {
    try {
      return await query(url, 'SELECT 1');
    } catch (error) {
      if (tries === 600) throw error;
      await sleep(100);
    }
  }
}

function findPrograms() {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS).sort((a, b) => +b - +a) : [];
  const folders = [...versions.map((name) => join(DEBIAN_VERSIONS, name, 'bin')), ...process.env.PATH.split(delimiter)];
  return folders.find((folder) => existsSync(join(folder, 'initdb')) && existsSync(join(folder, 'postgres')));
}

/** PostgreSQL refuses to run as root. */
export async function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = async (flag) => Number((await run('id', [flag, 'nobody'])).stdout);
  return { uid: await id('-u'), gid: await id('-g') };
}

async function installed(programs, port, password, flags) {
  const folder = await mkdtemp(join(tmpdir(), 'cardgraph-postgres-'));
  const [data, passwordFile, log] = ['data', 'password', 'log'].map((name) => join(folder, name));
  const user = await unprivilegedUser();
  await writeFile(passwordFile, password, { mode: 0o600 });
  if (user) for (const path of [folder, passwordFile]) await chown(path, user.uid, user.gid);

  const call = (program, ...args) => run(join(programs, program), ['-D', data, ...args], { ...user, cwd: folder });
  const locale = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
  await call('initdb', '-U', 'postgres', '-A', 'scram-sha-256', '--pwfile', passwordFile, '--locale', locale, '-N');
  const options = [`-h ${LOOPBACK} -p ${port} -c unix_socket_directories=`, ...flags].join(' ');
  const start = () =>
    call('pg_ctl', 'start', '-l', log, '-o', options).catch(async (cause) => {
      throw new Error(`PostgreSQL did not start:\n${await readFile(log, 'utf8')}`, { cause });
    });
  const crash = () => call('pg_ctl', 'stop', '-m', 'immediate');
  await start();
  return { start, crash, remove: () => crash().finally(() => rm(folder, { recursive: true, force: true })) };
}

async function contained(port, password, flags) {
  const { hasLocalDocker, LoopbackContainer } = await import('./local-broker/container.js');
  if (!(await hasLocalDocker())) throw new Error('These tests need PostgreSQL (apt-get install postgresql) or Docker.');
  const { getContainerRuntimeClient, Wait } = await import('testcontainers');
  const started = await new LoopbackContainer(IMAGE)
    .withLoopbackPort(5432, port)
    .withEnvironment({ POSTGRES_PASSWORD: password })
    .withCommand(['postgres', ...flags])
    .withWaitStrategy(Wait.forLogMessage('ready to accept connections', 2))
    .start();
  const container = (await getContainerRuntimeClient()).container.getById(started.getId());
  return { start: () => container.start(), crash: () => container.stop({ t: 0 }), remove: () => started.stop() };
}
