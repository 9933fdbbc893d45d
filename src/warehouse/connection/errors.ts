import pg from 'pg';
import { CardgraphError, messageOf } from '../../errors.js';

/** The SQLSTATEs worth a retry: connection faults, shutdown and start-up, too many clients, lost races, a standby. */
const TRANSIENT_STATE = /^(08|57P0[1235]|53300|40001|40P01|25P03|25006)/;
/** The time-outs of a statement, of a lock and of a transaction. */
const TIMEOUT_STATE = /^(57014|55P03|25P04)$/;
/** PgBouncer gives all its errors the state 08P01, so only their text tells the lasting ones from the passing. */
const POOLER_STATE = '08P01';
const LASTING_POOLER_ERROR =
  /auth|password|no such|not allowed|unsupported|rejected|ssl required|statement pooling|bad packet|invalid|insufficient data/i;
/** The messages of a lost connection, which the driver reports without a code. */
const LOST_CONNECTION = /Connection terminated|not queryable|timeout/i;

type PostgresErrorCode = 'postgres_unreachable' | 'postgres_timeout' | 'postgres_failed';

export class PostgresError extends CardgraphError {
  override readonly name: string = 'PostgresError';

  constructor(code: PostgresErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
  }

  get isFatal(): boolean {
    return this.code === 'postgres_failed';
  }
}

/** Sorts an error of the driver by what may cure it. `server` starts the message. */
export function toPostgresError(error: unknown, server: string): CardgraphError {
  if (error instanceof CardgraphError) return error;
  const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
  const options = { cause: error };
  if (isTimeout(error)) return new PostgresError('postgres_timeout', `${server} timed out: ${cause}`, options);
  return isTransient(error)
    ? new PostgresError('postgres_unreachable', `${server} is not available: ${cause}`, options)
    : new PostgresError('postgres_failed', `${server} refused: ${cause}`, options);
}

function isTimeout(error: unknown): boolean {
  if (!(error instanceof pg.DatabaseError)) return error instanceof Error && error.message === 'Query read timeout';
  return error.code === POOLER_STATE ? /^query.timeout/.test(error.message) : TIMEOUT_STATE.test(error.code ?? '');
}

function isTransient(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) {
    if (error.code === POOLER_STATE) return !LASTING_POOLER_ERROR.test(error.message);
    return TRANSIENT_STATE.test(error.code ?? '');
  }
  if (error instanceof AggregateError) return error.errors.some(isTransient);
  return (
    error instanceof Error &&
    ('syscall' in error || ('code' in error && error.code === 'ECONNRESET') || LOST_CONNECTION.test(error.message))
  );
}
