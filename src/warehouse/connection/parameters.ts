// libpq's connection parameters. The driver reads URLs and variables in a way of its own, so it is given neither.
import { homedir } from 'node:os';
import { UsageError } from '../../errors.js';
import { readService } from './files.js';
import { parseUrl } from './url.js';

const ANY = /^/;
const WHOLE = /^\d+$/;
const TLS_VERSION = /^TLSv1(\.[123])?$/;
const NEVER = /^$/;

/** Each parameter's variable, and the values that can be honoured. */
const PARAMETERS = {
  host: ['PGHOST', /^(?!.*(^|,)@)/],
  hostaddr: ['PGHOSTADDR', /^[\da-f.:,]+$/i],
  port: ['PGPORT', /^[\d,]+$/],
  dbname: ['PGDATABASE', ANY],
  user: ['PGUSER', ANY],
  password: ['PGPASSWORD', ANY],
  passfile: ['PGPASSFILE', ANY],
  service: ['PGSERVICE', ANY],
  options: ['PGOPTIONS', ANY],
  application_name: ['PGAPPNAME', ANY],
  fallback_application_name: [null, ANY],
  client_encoding: ['PGCLIENTENCODING', /^(utf-?8|unicode|auto)$/i],
  connect_timeout: ['PGCONNECT_TIMEOUT', /^-?\d+$/],
  keepalives: [null, WHOLE],
  keepalives_idle: [null, WHOLE],
  target_session_attrs: ['PGTARGETSESSIONATTRS', /^(any|read-write|read-only|primary|standby)$/],
  load_balance_hosts: ['PGLOADBALANCEHOSTS', /^disable$/],
  channel_binding: ['PGCHANNELBINDING', /^(disable|prefer|require)$/],
  sslmode: ['PGSSLMODE', /^(disable|allow|prefer|require|verify-ca|verify-full|no-verify)$/],
  requiressl: ['PGREQUIRESSL', /^[01]$/],
  ssl: [null, /^(true|1|0|no-verify)$/],
  sslnegotiation: ['PGSSLNEGOTIATION', /^(postgres|direct)$/],
  sslrootcert: ['PGSSLROOTCERT', ANY],
  sslcrl: ['PGSSLCRL', ANY],
  sslcert: ['PGSSLCERT', ANY],
  sslkey: ['PGSSLKEY', ANY],
  sslpassword: [null, ANY],
  sslcertmode: ['PGSSLCERTMODE', /^(allow|disable)$/],
  sslsni: ['PGSSLSNI', /^1$/],
  sslcompression: ['PGSSLCOMPRESSION', /^0$/],
  ssl_min_protocol_version: ['PGSSLMINPROTOCOLVERSION', TLS_VERSION],
  ssl_max_protocol_version: ['PGSSLMAXPROTOCOLVERSION', TLS_VERSION],
  gssencmode: ['PGGSSENCMODE', /^(disable|prefer)$/],
  sslcrldir: ['PGSSLCRLDIR', NEVER],
  require_auth: ['PGREQUIREAUTH', NEVER],
  requirepeer: ['PGREQUIREPEER', NEVER],
  krbsrvname: ['PGKRBSRVNAME', NEVER],
  gsslib: ['PGGSSLIB', NEVER],
  gssdelegation: ['PGGSSDELEGATION', /^0$/],
  min_protocol_version: ['PGMINPROTOCOLVERSION', /^3\.0$/],
  // The driver's own, which libpq does not know. So are `no-verify` and the digits of `ssl`.
  statement_timeout: [null, WHOLE],
  lock_timeout: [null, WHOLE],
  idle_in_transaction_session_timeout: [null, WHOLE],
  query_timeout: [null, WHOLE],
  uselibpqcompat: [null, /^true$/],
} as const satisfies Record<string, readonly [variable: string | null, honoured: RegExp]>;

type Name = keyof typeof PARAMETERS;

/** The parameters that have a value, and the home folder, in which libpq looks for its files. */
export type Parameters = { readonly [Key in Name]?: string } & { readonly home: string };

const MODE_OF_SSL: Readonly<Record<string, string>> = { true: 'require', 1: 'require', 0: 'disable' };

/** Takes each parameter from the URL, or else from the service file, or else from its variable. */
export function readParameters(url: string, env: NodeJS.ProcessEnv = process.env): Parameters {
  const home = env.HOME ?? homedir();
  const inUrl = parseUrl(url);
  const service = inUrl.get('service') ?? env.PGSERVICE;
  const inVariables = Object.entries(PARAMETERS).flatMap(([name, [variable]]): [string, string][] =>
    variable !== null && env[variable] ? [[name, env[variable]]] : [],
  );
  const sources: [where: (name: Name) => string, values: Map<string, string>][] = [
    [() => 'the URL', inUrl],
    [() => `the service ${service}`, service ? readService(service, home, env) : new Map<string, string>()],
    [(name) => PARAMETERS[name][0]!, new Map(inVariables)],
  ];
  const parameters: Partial<Record<Name, string>> = {};
  for (const [where, values] of sources) {
    for (const [name, value] of values as Map<Name, string>) {
      if (name in parameters) continue;
      check(name, value, where(name));
      // An empty value stands for the default, and hides the variable.
      parameters[name] = value || undefined;
    }
    const { ssl, requiressl } = parameters;
    if (ssl !== undefined) parameters.sslmode ??= MODE_OF_SSL[ssl] ?? ssl;
    if (requiressl === '1') parameters.sslmode ??= 'require';
  }
  return { ...parameters, home };
}

function check(name: Name, value: string, where: string): void {
  if (!Object.hasOwn(PARAMETERS, name)) {
    throw new UsageError(`The connection parameter ${name}, in ${where}, is unknown or cannot be honoured.`);
  }
  if (value !== '' && !PARAMETERS[name][1].test(value)) {
    throw new UsageError(`The connection parameter ${name}=${value}, in ${where}, is invalid or cannot be honoured.`);
  }
}
