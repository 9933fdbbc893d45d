import pg from 'pg';
import { UsageError } from '../../errors.js';
import type { Columns } from '../../files/write/columns.js';
import { Connector } from '../connection/connector.js';
import { toPostgresError } from '../connection/errors.js';
import { binaryArray, unnestOf, type CellType } from './binary-array.js';

/** A feed that freezes inside a transaction loses its lock after this long. */
const IDLE_TRANSACTION_MS = 60_000;
const MAX_NAME_BYTES = 63;

export interface PostgresTarget {
  readonly url: string;
  readonly schema: string;
}

export type TableRows = readonly [table: string, columns: Columns, rows: readonly object[]];

export interface InsertOptions {
  /** Rows go in by this order, so that neighbours in an index share a visit to its page. */
  readonly orderBy?: string;
  readonly onConflict?: string;
}

/**
 * One connection, whose statements see the vault's schema. Its messages name the server, and never hold the URL. It
 * keeps no state in the session, so a pooler may give each transaction to another.
 */
export class Postgres {
  private readonly connector: Connector;
  private client!: pg.Client;
  private server = 'PostgreSQL';
  private lastInsert: Promise<unknown> = Promise.resolve();
  readonly quotedSchema: string;
  /** How many rows `insert` has added in the last transaction. */
  insertedRows = 0;

  constructor(readonly target: PostgresTarget) {
    checkSchemaName(target.schema);
    this.quotedSchema = pg.escapeIdentifier(target.schema);
    this.connector = new Connector(target.url);
  }

  async connect(): Promise<void> {
    ({ client: this.client, server: this.server } = await this.connector.connect());
  }

  async query<Row extends object>(text: string, values?: unknown[]): Promise<Row[]> {
    await this.lastInsert;
    return (await this.send<Row>(text, values)).rows;
  }

  /**
   * One statement for any number of rows, within a transaction. It resolves once sent, so that the caller makes its next
   * rows while the server works. A failure rejects the next call, which is the commit at the latest. All rows must
   * have their fields in one order.
   */
  async insert(
    table: string,
    columns: Columns,
    rows: readonly object[],
    { orderBy = '1', onConflict = '' }: InsertOptions = {},
  ): Promise<void> {
    if (rows.length === 0) return;
    const values: Buffer[] = [];
    const text = `${insertStatement([table, columns, rows], values)} ORDER BY ${orderBy} ${onConflict}`;
    await this.sendInsert(text, values);
  }

  /** As `insert`, but into several tables at once and in no order, so that the caller need not wait between them. */
  async insertAll(inserts: readonly TableRows[]): Promise<void> {
    const values: Buffer[] = [];
    const filled = inserts.filter(([, , rows]) => rows.length > 0);
    if (filled.length === 0) return;
    const parts = filled.map((insert, at) => `part${at} AS (${insertStatement(insert, values)})`);
    const count = filled.reduce((sum, [, , rows]) => sum + rows.length, 0);
    await this.sendInsert(`WITH ${parts.join()} SELECT`, values, count);
  }

  private async sendInsert(text: string, values: Buffer[], count?: number): Promise<void> {
    await this.lastInsert;
    this.lastInsert = this.send(text, values).then(({ rowCount }) => (this.insertedRows += count ?? rowCount!));
    // Wait until the statement is sent: a large one is written to the socket only while the event loop is free.
    const sent = new Promise((resolve) => this.client.connection.stream.write('', resolve));
    await Promise.race([sent, this.lastInsert]);
  }

  /** Runs `work` in a transaction. If it fails, the caller must close the connection, which rolls back. */
  transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.within('READ COMMITTED', work);
  }

  /** Runs `work` on one unchanging view of the database, which it cannot write to. */
  snapshot<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.within('REPEATABLE READ, READ ONLY', work);
  }

  /** Closes the connection, and so ends any call in flight. It never rejects. */
  close(): Promise<void> {
    return this.connector.close();
  }

  private async within<Result>(isolation: string, work: () => Promise<Result>): Promise<Result> {
    this.insertedRows = 0;
    // Every read is by key. Statistics lag behind a growing table, and must not talk the planner into scanning it.
    await this.query(`
      BEGIN ISOLATION LEVEL ${isolation};
      SET LOCAL search_path = ${this.quotedSchema};
      SET LOCAL idle_in_transaction_session_timeout = ${IDLE_TRANSACTION_MS};
      SET LOCAL enable_seqscan = off;
      SET LOCAL work_mem = '32MB';
      SET LOCAL jit = off`);
    const result = await work();
    await this.query('COMMIT');
    return result;
  }

  private async send<Row extends object>(text: string, values?: unknown[]): Promise<pg.QueryResult<Row>> {
    try {
      return await this.client.query<Row>(text, values);
    } catch (error) {
      throw toPostgresError(error, this.server);
    }
  }
}

/** The text of an insert. Its parameters, one array a column, are appended to `values`. */
function insertStatement([table, columns, rows]: TableRows, values: Buffer[]): string {
  // Reading cells by position is several times as fast as by a name that varies.
  const [fields, cellsByRow] = [Object.keys(rows[0]!), rows.map((row) => Object.values(row) as unknown[])];
  const cells = (Object.entries(columns) as [string, CellType][]).map(([name, type]) => {
    const parameter = values.push(binaryArray(type, cellsByRow, fields.indexOf(name)));
    return `${unnestOf(type, parameter)} AS ${name}`;
  });
  return `INSERT INTO ${table} (${Object.keys(columns).join()}) SELECT ${cells.join()}`;
}

/** Checks the connection parameters and the schema name. Its `UsageError` never quotes the URL. */
export function checkTarget(target: PostgresTarget): void {
  new Postgres(target);
}

function checkSchemaName(schema: string): void {
  const nameBytes = Buffer.byteLength(schema);
  if (nameBytes === 0 || nameBytes > MAX_NAME_BYTES) {
    throw new UsageError(`A schema's name takes 1 to ${MAX_NAME_BYTES} bytes, and this one has ${nameBytes}.`);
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
