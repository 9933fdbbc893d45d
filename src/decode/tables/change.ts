import { Rejection } from '../../errors.js';
import type { Datum, Fields } from '../datum.js';
import type { FieldNames } from '../field-names.js';

/** What happened to one row of a table. A snapshot's row is an insert, and an `upsert` may be an insert or an update. */
export type Change =
  | { readonly op: 'insert' | 'update' | 'upsert'; readonly after: Datum; readonly before: Datum | null }
  | { readonly op: 'delete'; readonly before: Datum | null; readonly isFlattened: boolean };

/** Whether the value is Debezium's envelope. A row may have columns of the same names, but it also has a card. */
export function isEnvelope(fields: Readonly<Fields>, names: FieldNames): boolean {
  const hasRows = 'after' in fields || 'before' in fields;
  const isShaped = hasRows ? 'op' in fields || 'source' in fields : 'source' in fields && fields.op === 't';
  return isShaped && !hasCard(fields, names);
}

/** Whether the value has the marks that Debezium's flattening transform can add to a row. */
export function isFlattened(fields: Fields): boolean {
  return '__op' in fields || '__deleted' in fields;
}

/** Whether the value is one of Debezium's that tell of no row: a heartbeat, a transaction's bound, DDL or a message. */
export function isBookkeeping(fields: Fields, names: FieldNames): boolean {
  const isShaped =
    ('ts_ms' in fields && Object.keys(fields).length === 1) ||
    ('event_count' in fields && (fields.status === 'BEGIN' || fields.status === 'END')) ||
    ('source' in fields && ('ddl' in fields || fields.op === 'm'));
  return isShaped && !hasCard(fields, names);
}

export function envelopeChange(envelope: Datum): Change {
  const { op } = envelope.fields;
  const before = rowIn(envelope, 'before');
  if (op === 'd') return { op: 'delete', before, isFlattened: false };
  if (op === 't') throw truncate();
  const after = rowIn(envelope, 'after');
  if (after !== null && (op === 'c' || op === 'r' || op === 'u')) {
    return { op: op === 'u' ? 'update' : 'insert', before, after };
  }
  const cause = after === null ? 'has no new row' : 'has an op other than c, r, u, d or t';
  throw new Rejection('debezium_envelope', `The change envelope ${cause}.`);
}

export function rowChange(row: Datum): Change {
  const { __op: op, __deleted: deleted } = row.fields;
  if (op === 't') throw truncate();
  if (op === 'd' || deleted === 'true' || deleted === true) return { op: 'delete', before: row, isFlattened: true };
  return { op: op === 'c' || op === 'r' ? 'insert' : op === 'u' ? 'update' : 'upsert', before: null, after: row };
}

function rowIn(envelope: Datum, name: 'before' | 'after'): Datum | null {
  const row = envelope.child(name);
  if (row.isStruct) return row;
  if (row.value === null) return null;
  throw new Rejection('debezium_envelope', `The change envelope's field ${name} is not a row of columns.`);
}

function hasCard(fields: Fields, names: FieldNames): boolean {
  for (const name in fields) if (names.peek(name) === 'card') return true;
  return false;
}

function truncate(): Rejection {
  return new Rejection(
    'truncate',
    'The table was truncated, and the record does not say which rows it held. They stay in the results: ' +
      'delete rows in place of truncating, or start again under a new --prefix.',
  );
}
