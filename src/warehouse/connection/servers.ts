import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import type pg from 'pg';
import { UsageError } from '../../errors.js';
import { findPassword } from './files.js';
import type { Parameters } from './parameters.js';
import { tlsChoices } from './tls.js';

const DEFAULT_PORT = 5432;
const MAX_PORT = 65_535;
/** Where builds of libpq look for a local server's socket. */
const SOCKET_FOLDERS = ['/var/run/postgresql', '/tmp'];
const CONNECT_TIMEOUT_S = 10;
/** A server that is silent for this long is taken for gone. */
const QUERY_TIMEOUT_MS = 300_000;

/** One of the hosts that the parameters list. */
export interface Server {
  /** For messages. It holds no secret. */
  readonly name: string;
  /** The driver's settings for each way to try, with and without TLS. They lack the password. */
  readonly ways: readonly pg.ClientConfig[];
  password(): string | undefined;
}

export function serversOf(parameters: Parameters): Server[] {
  const [hosts, addresses, ports] = [parameters.host, parameters.hostaddr, parameters.port].map((list) =>
    list?.split(','),
  );
  const count = (addresses ?? hosts)?.length ?? 1;
  if ((hosts && hosts.length !== count) || (ports && ports.length !== count && ports.length !== 1)) {
    throw new UsageError('The connection parameters host, hostaddr and port list different numbers of servers.');
  }
  return Array.from({ length: count }, (_, at) => {
    const port = Number(ports?.[at % ports.length] || DEFAULT_PORT);
    if (port < 1 || port > MAX_PORT) throw new UsageError(`The connection parameter port must be 1 to ${MAX_PORT}.`);
    const host = hosts?.[at] || addresses?.[at] || localHost(port);
    return serverAt(parameters, host, addresses?.[at] || host, port);
  });
}

function localHost(port: number): string {
  return SOCKET_FOLDERS.find((folder) => existsSync(join(folder, `.s.PGSQL.${port}`))) ?? 'localhost';
}

/** The connection goes to `address`, while certificates and the password file are matched against `host`. */
function serverAt(parameters: Parameters, host: string, address: string, port: number): Server {
  const { user = systemUser(), dbname: database = user, passfile = join(parameters.home, '.pgpass') } = parameters;
  const choices = address.startsWith('/') ? [false] : tlsChoices(parameters, host);
  const login = [SOCKET_FOLDERS.includes(host) ? 'localhost' : host, String(port), database, user];
  return {
    name: `PostgreSQL at ${host}:${port}, database ${database},`,
    ways: choices.map((ssl) => ({
      ...sessionSettings(parameters, ssl !== false),
      host: address,
      port,
      user,
      database,
      ssl,
    })),
    password: () => parameters.password ?? findPassword(passfile, login),
  };
}

function sessionSettings(parameters: Parameters, isTls: boolean): pg.ClientConfig & Record<string, unknown> {
  const numberOf = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));
  return {
    application_name: parameters.application_name ?? parameters.fallback_application_name ?? 'cardgraph vault',
    // Where it is given nothing, the driver would take the variable that an empty parameter hides.
    options: parameters.options ?? (process.env.PGOPTIONS ? ' ' : undefined),
    sslnegotiation: isTls && parameters.sslnegotiation === 'direct' ? 'direct' : 'postgres',
    enableChannelBinding: isTls && parameters.channel_binding !== 'disable',
    connectionTimeoutMillis: 1000 * Math.max(0, numberOf(parameters.connect_timeout) ?? CONNECT_TIMEOUT_S),
    keepAlive: numberOf(parameters.keepalives) !== 0,
    keepAliveInitialDelayMillis: 1000 * (numberOf(parameters.keepalives_idle) ?? 0),
    query_timeout: numberOf(parameters.query_timeout) ?? QUERY_TIMEOUT_MS,
    statement_timeout: numberOf(parameters.statement_timeout),
    lock_timeout: numberOf(parameters.lock_timeout),
    idle_in_transaction_session_timeout: numberOf(parameters.idle_in_transaction_session_timeout),
  };
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch (cause) {
    throw new UsageError('This system user has no name. Name a PostgreSQL user in the URL, or in PGUSER.', { cause });
  }
}
