import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freePorts } from '../../deploy/local-broker/settings.js';
import { Connector } from '../../src/warehouse/connection/connector.js';
import { startPostgres, unprivilegedUser } from '../../deploy/local-postgres.js';

const SESSION = `
  SELECT concat_ws(' ', ssl, current_user, current_database(), current_setting('work_mem'), client_dn) AS session
  FROM pg_stat_ssl WHERE pid = pg_backend_pid()`;
const RULES = `
  hostssl all tls_only all scram-sha-256
  hostnossl all tls_only all reject
  hostssl all plain_only all reject
  hostssl all by_certificate all cert
  hostssl all trusted all trust
  host all all all scram-sha-256
  local all all scram-sha-256`;

let folder, server, port, deadPort;
const at = (name) => join(folder, name);

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'cardgraph-libpq-'));
  const request = ['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];
  for (const name of ['db.test', 'by_certificate']) {
    const files = ['-subj', `/CN=${name}`, '-keyout', at(`${name}.key`), '-out', at(`${name}.crt`)];
    execFileSync('openssl', [...request, ...files], { stdio: 'ignore' });
  }
  writeFileSync(at('hba'), RULES);
  mkdirSync(at('sockets'));
  const user = await unprivilegedUser();
  if (user) execFileSync('chown', [`${user.uid}`, folder, at('sockets'), at('db.test.key')]);
  server = await startPostgres({
    ...{ fsync: 'off', ssl: 'on', ssl_cert_file: at('db.test.crt'), ssl_key_file: at('db.test.key') },
    ...{ ssl_ca_file: at('by_certificate.crt'), hba_file: at('hba'), unix_socket_directories: at('sockets') },
  });
  port = new URL(server.url).port;
  [deadPort] = await freePorts(1);
  for (const role of ['u', 'tls_only', 'plain_only', 'by_certificate', 'trusted']) {
    await server.query(`CREATE ROLE ${role} LOGIN PASSWORD 'a+b:c'`);
  }
  await server.query('CREATE DATABASE u');
  writeFileSync(at('passwords'), `# u\n*:*:*:other:no\n127.0.0.1:${port}:*:u:a+b\\:c\n`);
  chmodSync(at('passwords'), 0o600);
  writeFileSync(at('services'), `[other]\nuser=x\n[dw]\nhost=127.0.0.1\nport=${port}\nuser=u\nsslmode=disable\n`);
});
afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true, force: true });
});

const fill = (text) =>
  text
    .replaceAll('HERE', `127.0.0.1:${port}`)
    .replaceAll('DEAD', deadPort)
    .replaceAll('PORT', port)
    .replaceAll('DIR', folder);

async function ours(url, env) {
  const connector = new Connector(url, env);
  try {
    return (await (await connector.connect()).client.query(SESSION)).rows[0].session;
  } catch (error) {
    expect(error.code).toMatch(/^postgres_/);
    return null;
  } finally {
    await connector.close();
  }
}

function libpq(url, env) {
  const { status, stdout, error } = spawnSync('psql', ['-XAtwc', SESSION, url], { env, encoding: 'utf8' });
  if (error) throw error;
  return status === 0 ? stdout.trim() : null;
}

test.for([
  ['u@HERE', {}, 't u u 4MB'],
  ['u@HERE?sslmode=disable', { PGSSLMODE: 'require' }, 'f u u 4MB'],
  ['u@HERE', { PGSSLMODE: 'allow' }, 'f u u 4MB'],
  ['tls_only@HERE/u?sslmode=allow', {}, 't tls_only u 4MB'],
  ['plain_only@HERE/u?sslmode=prefer', {}, 'f plain_only u 4MB'],
  ['plain_only@HERE/u?sslmode=require', {}, null],
  ['plain_only@HERE/u?ssl=true', {}, null],
  ['u@HERE?sslmode=require', {}, 't u u 4MB'],
  ['u@HERE?sslmode=require', { PGSSLROOTCERT: 'DIR/by_certificate.crt' }, null],
  ['u@HERE?sslmode=prefer&sslrootcert=DIR/by_certificate.crt', {}, 'f u u 4MB'],
  ['u@HERE?sslmode=verify-ca&sslrootcert=DIR/db.test.crt', {}, 't u u 4MB'],
  ['u@HERE?sslmode=verify-full&sslrootcert=DIR/db.test.crt', {}, null],
  ['u@HERE?sslmode=verify-full', {}, null],
  ['u@db.test:PORT?hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=DIR/db.test.crt', {}, 't u u 4MB'],
  [
    'by_certificate@HERE/u?sslcert=DIR/by_certificate.crt',
    { PGSSLKEY: 'DIR/by_certificate.key' },
    't by_certificate u 4MB /CN=by_certificate',
  ],
  ['u@HERE?channel_binding=require', {}, 't u u 4MB'],
  ['u@HERE?channel_binding=require&sslmode=disable', {}, null],
  ['trusted@HERE/u?channel_binding=require', {}, null],
  ['u@HERE?password=a+b:c', { PGPASSWORD: 'wrong' }, 't u u 4MB'],
  ['u:a+b%3Ac@HERE/postgres?options=-c%20work_mem%3D5MB', { PGPASSWORD: 'wrong' }, 't u postgres 5MB'],
  ['u@HERE', { PGPASSWORD: '', PGPASSFILE: 'DIR/passwords' }, 't u u 4MB'],
  ['u@HERE', { PGPASSWORD: '' }, null],
  ['', { PGHOST: '127.0.0.1', PGPORT: 'PORT', PGUSER: 'u', PGOPTIONS: '-c work_mem=6MB' }, 't u u 6MB'],
  ['/postgres?service=dw', { PGSERVICEFILE: 'DIR/services', PGSSLMODE: 'require' }, 'f u postgres 4MB'],
  ['u@/u?host=DIR/sockets&port=PORT&sslmode=require', {}, 'f u u 4MB'],
  ['u@127.0.0.1:DEAD,HERE?target_session_attrs=read-write', {}, 't u u 4MB'],
  ['u@HERE?target_session_attrs=standby', {}, null],
])('postgres://%s with %j leads where it leads psql', async ([rest, variables, session]) => {
  const url = `postgres://${fill(rest)}`;
  const filled = Object.entries(variables).map(([name, value]) => [name, fill(value)]);
  const env = { PATH: process.env.PATH, HOME: folder, PGPASSWORD: 'a+b:c', ...Object.fromEntries(filled) };
  expect({ ours: await ours(url, env), libpq: libpq(url, env) }).toEqual({ ours: session, libpq: session });
});

test.for([
  ['?sslmode=required', {}, 'sslmode=required, in the URL'],
  ['?sslmod=require', {}, 'sslmod, in the URL, is unknown'],
  ['?tcp_user_timeout=1', {}, 'tcp_user_timeout'],
  ['', { PGGSSENCMODE: 'require' }, 'gssencmode=require, in PGGSSENCMODE'],
  ['', { PGREQUIREAUTH: 'gss' }, 'require_auth'],
  ['?sslmode=verify-ca', {}, 'needs a root certificate'],
  ['?sslmode=require&sslrootcert=system', {}, 'needs sslmode=verify-full'],
  ['?sslrootcert=DIR/missing', {}, 'sslrootcert cannot be read'],
  ['?service=none', {}, 'service none is not defined'],
  ['?port=1,2', {}, 'different numbers'],
])('refuses %s with %j by name', ([query, env, cause]) => {
  expect(() => new Connector(fill(`postgres://u@HERE${query}`), { HOME: folder, ...env })).toThrow(cause);
});
