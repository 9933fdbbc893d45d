import pg from 'pg';
import { CardgraphError, messageOf, UsageError } from '../../errors.js';
import type { Columns } from '../../files/columns.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** A feed that freezes inside a transaction loses its lock after this long. */
const IDLE_TRANSACTION_MS = 60_000;
/** A server that is silent for this long is taken for gone. */
const QUERY_TIMEOUT_MS = 300_000;
const MAX_NAME_BYTES = 63;
const MALFORMED_URL =
  '--postgres takes a URL such as postgres://USER:PASSWORD@HOST:5432/DATABASE, ' +
  'with special characters in the password percent-encoded.';

/** The SQLSTATEs worth a retry: connection faults, shutdown and start-up, too many clients, lost races, a standby. */
const TRANSIENT_STATE = /^(08(?!P01)|57P0[1235]|53300|40001|40P01|55P03|25P03|25006)/;
/** The messages of a lost connection, which the driver reports without a code. */
const LOST_CONNECTION = /Connection terminated|not queryable|timeout/i;

const SQL_TYPES = { text: 'text', integer: 'bigint', boolean: 'boolean', amount: 'numeric', time: 'timestamptz' };

export interface PostgresTarget {
  readonly url: string;
  readonly schema: string;
}

export class PostgresError extends CardgraphError {
  override readonly name: string = 'PostgresError';

  get isFatal(): boolean {
    return this.code !== 'postgres_unreachable';
  }
}

/** One connection, whose statements see the vault's schema. Its messages name the server, and never hold the URL. */
export class Postgres {
  private readonly client: pg.Client;
  private lastInsert: Promise<unknown> = Promise.resolve();
  readonly quotedSchema: string;

  constructor(readonly target: PostgresTarget) {
    checkTarget(target);
    this.quotedSchema = pg.escapeIdentifier(target.schema);
    this.client = createClient(target.url);
    // An idle connection that breaks is reported by its next query.
    this.client.on('error', () => undefined);
  }

  async connect(): Promise<void> {
    await this.withPostgresErrors(this.client.connect());
  }

  async query<Row extends object>(text: string, values?: unknown[]): Promise<Row[]> {
    await this.lastInsert;
    return (await this.withPostgresErrors(this.client.query<Row>(text, values))).rows;
  }

  /**
   * One statement for any number of rows, within a transaction. It resolves once sent, so that the caller makes its next
   * rows while the server works. A failure rejects the next call, which is the commit at the latest. Rows go in
   * by `orderBy`, or else their first column, so that neighbours in an index share a visit to its page.
   */
  async insert(
    table: string,
    columns: Columns,
    rows: readonly object[],
    { orderBy = '1', onConflict = '' } = {},
  ): Promise<void> {
    if (rows.length === 0) return;
    const names = Object.keys(columns);
    const types = Object.values(columns) as (keyof typeof SQL_TYPES | 'hash')[];
    const arrays = types.map((type, at) => `$${at + 1}::${type === 'hash' ? 'text' : SQL_TYPES[type]}[]`);
    const cells = names.map((name, at) => (types[at] === 'hash' ? `decode(${name}, 'hex')` : name));
    const text = `
      INSERT INTO ${table} (${names.join()})
      SELECT ${cells.join()} FROM unnest(${arrays.join()}) AS given (${names.join()}) ORDER BY ${orderBy} ${onConflict}`;
    const values = names.map((name) => arrayLiteral(rows.map((row) => (row as Record<string, unknown>)[name])));
    await this.lastInsert;
    this.lastInsert = this.withPostgresErrors(this.client.query(text, values));
    // Wait until the statement is sent: a large one is written to the socket only while the event loop is free.
    const sent = new Promise((resolve) => this.client.connection.stream.write('', resolve));
    await Promise.race([sent, this.lastInsert]);
  }

  /** Runs `work` in a transaction. If it fails, the caller must close the connection, which rolls back. */
  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    // Every read is by key. Statistics lag behind a growing table, and must not talk the planner into scanning it.
    await this.query(`
      BEGIN ISOLATION LEVEL READ COMMITTED;
      SET LOCAL search_path = ${this.quotedSchema};
      SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS};
      SET LOCAL enable_seqscan = off;
      SET LOCAL jit = off`);
    const result = await work();
    await this.query('COMMIT');
    return result;
  }

  /** Closes the connection, and so ends any call in flight. It never rejects. */
  async close(): Promise<void> {
    const ended = this.client.end().catch(() => undefined);
    // A server that has stopped answering would never close its side.
    this.client.connection.stream.destroy();
    await ended;
  }

  private async withPostgresErrors<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (error) {
      const { host, port, database = '' } = this.client;
      const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
      const server = `PostgreSQL at ${host}:${port}, database ${database},`;
      throw isTransient(error)
        ? new PostgresError('postgres_unreachable', `${server} is not available: ${cause}`, { cause: error })
        : new PostgresError('postgres_failed', `${server} refused: ${cause}`, { cause: error });
    }
  }
}

/** An array literal, made faster than by the driver. JSON differs only in control characters, which no row has. */
function arrayLiteral(values: readonly unknown[]): string {
  return `{${JSON.stringify(values).slice(1, -1)}}`;
}

function isTransient(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return TRANSIENT_STATE.test(error.code ?? '');
  if (error instanceof AggregateError) return error.errors.some(isTransient);
  return (
    error instanceof Error &&
    ('syscall' in error || ('code' in error && error.code === 'ECONNRESET') || LOST_CONNECTION.test(error.message))
  );
}

/** Checks the URL and the schema name. Its `UsageError` never quotes the URL, which may hold a password. */
export function checkTarget({ url, schema }: PostgresTarget): void {
  // An @ after the host means that a raw / ? or # cut the password short, and that its rest would be shown as a name.
  if (!/^postgres(ql)?:\/\/[^/?#]*(\/[^?#@]*)?(\?\w+=[^#]*)?$/.test(url)) throw new UsageError(MALFORMED_URL);
  const nameBytes = Buffer.byteLength(schema);
  if (nameBytes === 0 || nameBytes > MAX_NAME_BYTES) {
    throw new UsageError(`A schema's name takes 1 to ${MAX_NAME_BYTES} bytes, and this one has ${nameBytes}.`);
  }
}

/** Creates the driver's client. Its errors are replaced, since they may quote the URL and with it the password. */
function createClient(url: string): pg.Client {
  try {
    return new pg.Client({
      connectionString: url,
      fallback_application_name: 'cardgraph vault',
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: QUERY_TIMEOUT_MS,
      keepAlive: true,
    });
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw new UsageError(MALFORMED_URL);
    throw new UsageError(`A file that --postgres names cannot be read: ${messageOf(error)}`);
  }
}

/** Connects, runs `work`, and closes the connection. */
export async function withPostgres<Result>(
  target: PostgresTarget,
  work: (postgres: Postgres) => Promise<Result>,
): Promise<Result> {
  const postgres = new Postgres(target);
  try {
    await postgres.connect();
    return await work(postgres);
  } finally {
    await postgres.close();
  }
}
