import pg from 'pg';
import { PostgresError, toPostgresError } from './errors.js';
import { readParameters, type Parameters } from './parameters.js';
import { serversOf, type Server } from './servers.js';

const NO_TLS = 'The server does not support SSL connections';
const NO_CHANNEL_BINDING = 'channel_binding=require needs TLS and a SCRAM login, and the server offers less.';

const SESSION_TESTS: Readonly<Record<string, string>> = {
  'read-write': `current_setting('transaction_read_only') = 'off'`,
  'read-only': `current_setting('transaction_read_only') = 'on'`,
  primary: 'NOT pg_is_in_recovery()',
  standby: 'pg_is_in_recovery()',
};

/** Makes one connection as libpq would: to each host in turn, with and without TLS as `sslmode` allows. */
export class Connector {
  private readonly parameters: Parameters;
  private readonly servers: Server[];
  private client: pg.Client | undefined;
  private isClosed = false;

  /** Throws a `UsageError` for parameters that cannot be honoured. */
  constructor(url: string, env?: NodeJS.ProcessEnv) {
    this.parameters = readParameters(url, env);
    this.servers = serversOf(this.parameters);
  }

  /** Passes over a host that is down or of the wrong kind, but not one that refuses the login. */
  async connect(): Promise<{ client: pg.Client; server: string }> {
    let failure: unknown;
    for (const server of this.servers) {
      try {
        const client = await this.connectTo(server);
        await this.checkSession(client, server);
        return { client, server: server.name };
      } catch (error) {
        await this.drop();
        failure = toPostgresError(error, server.name);
        if (!(failure instanceof PostgresError) || failure.isFatal) break;
      }
    }
    throw failure;
  }

  /** Closes the connection, and so ends any call in flight. It never rejects. */
  close(): Promise<void> {
    this.isClosed = true;
    return this.drop();
  }

  private async connectTo(server: Server): Promise<pg.Client> {
    const failures: Error[] = [];
    for (const way of server.ways) {
      try {
        return await this.logIn(server, way);
      } catch (error) {
        await this.drop();
        const failure = toPostgresError(error, server.name);
        if (!(failure instanceof PostgresError && failure.isFatal)) throw failure;
        failures.push(error as Error);
      }
    }
    const causes = new Set(failures.map(({ message }) => message));
    if (causes.size > 1) causes.delete(NO_TLS);
    throw new PostgresError('postgres_failed', `${server.name} refused: ${[...causes].join('; ')}`, {
      cause: failures.at(-1),
    });
  }

  private async logIn(server: Server, way: pg.ClientConfig): Promise<pg.Client> {
    if (this.isClosed) throw new Error('Connection terminated');
    const needsBinding = this.parameters.channel_binding === 'require';
    let [offersBinding, hasProved] = [false, false];
    const password = (): string => {
      if (needsBinding && !offersBinding) throw new Error(NO_CHANNEL_BINDING);
      const found = server.password();
      if (found === undefined)
        throw new Error('it asks for a password, and none is in the URL, PGPASSWORD or ~/.pgpass');
      return found;
    };
    const client = (this.client = new pg.Client({ ...way, password }));
    // An idle connection that breaks is reported by its next query.
    client.on('error', () => undefined);
    client.connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      offersBinding = way.ssl !== false && mechanisms.includes('SCRAM-SHA-256-PLUS');
    });
    client.connection.on('authenticationSASLFinal', () => (hasProved = true));
    // The driver leaves its promise pending if the connection is closed while it logs in.
    await new Promise((resolve, reject) => {
      client.connect().then(resolve, reject);
      client.once('end', () => reject(new Error('Connection terminated')));
    });
    if (needsBinding && !hasProved) throw new Error(NO_CHANNEL_BINDING);
    return client;
  }

  private async checkSession(client: pg.Client, server: Server): Promise<void> {
    const { target_session_attrs: kind = 'any' } = this.parameters;
    if (kind === 'any') return;
    const { rows } = await client.query<{ fits: boolean }>(`SELECT ${SESSION_TESTS[kind]} AS fits`);
    if (rows[0]!.fits) return;
    throw new PostgresError('postgres_unreachable', `${server.name} does not fit target_session_attrs=${kind}.`);
  }

  private async drop(): Promise<void> {
    const ended = this.client?.end().catch(() => undefined);
    // A server that has stopped answering would never close its side.
    this.client?.connection.stream.destroy();
    await ended;
  }
}
