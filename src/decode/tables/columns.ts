import { Rejection } from '../../errors.js';
import type { Datum } from '../datum.js';
import type { Field, FieldNames, RawEvent } from '../field-names.js';
import { NumberText } from '../values.js';

/** What Debezium writes in place of a large value that an update did not touch, and so did not log. */
export const UNAVAILABLE = '__debezium_unavailable_value';

/** The record's key says what a row is, so a table's own column named `op` is not read. */
const ROW_FIELDS: readonly Field[] = ['card', 'transferredTo', 'balance', 'currency', 'at'];

const BASE64 = /^(?:[a-z\d+/]{4})*(?:[a-z\d+/]{4}|[a-z\d+/]{3}=|[a-z\d+/]{2}==)$/i;
const PLAIN_DIGITS = /^\d+$/;
/** The base64 of an integer that has up to 19 digits. Longer text is more likely a token. */
const ENCODED_CARD = /^(?=.{4,12}$).*=$/;
/** The digit counts by which an epoch time tells its unit. */
const EPOCH_TIME = /^(\d{9,10}|\d{12,13}|\d{15,16})(\.\d*)?$|e/i;
/** What Debezium makes up for a column that was not logged: nothing, or the zero of its type. */
const ZERO = /^(|0(\.0*)?|AA==|\{\}|1970-01-01.*|00:00(:00.*|Z)?|0{8}(-0+)+)$/;

/** Picks an event's fields from a row. */
export function columnsOf(row: Datum, names: FieldNames, wanted = ROW_FIELDS): RawEvent {
  return names.pick(row.fields, (name, field) => {
    if (!wanted.includes(field)) return undefined;
    const value = row.fieldValue(name, field);
    const isTyped = row.type?.fields?.has(name) === true;
    if (field === 'at' || !isTyped) refuseGuess(value, name, field);
    return value;
  });
}

/** Whether the row has a column that stands for no field, and so may be one that `--column` should name. */
export function hasOtherColumns(row: Datum, names: FieldNames): boolean {
  return Object.keys(row.fields).some((name) => !name.startsWith('__') && names.peek(name) === null);
}

/** Whether the row shows more than its key. Under the default replica identity, an old row's other columns are zeros. */
export function hasMoreThanKey(row: Datum, key: Datum): boolean {
  const keyFields = key.isStruct ? key.fields : {};
  return Object.entries(row.fields).some(([name, value]) => !(name in keyFields) && !isZero(value));
}

function isZero(value: unknown): boolean {
  if (typeof value === 'string') return ZERO.test(value);
  return !value || (typeof value === 'object' && Object.values(value).every(isZero));
}

/** Rejects a value that only a schema could tell the meaning of. */
function refuseGuess(value: unknown, column: string, field: Field): void {
  if (field === 'at') {
    if (!(value instanceof NumberText) || EPOCH_TIME.test(value.text)) return;
    const cause = `The column ${column} is a number that may be days or another unit, and no schema tells which.`;
    throw new Rejection('bad_time', `${cause} ${advice('time.precision.mode=isostring')}`);
  }
  if (field === 'currency' || typeof value !== 'string' || PLAIN_DIGITS.test(value) || !BASE64.test(value)) return;
  if (field !== 'balance' && !ENCODED_CARD.test(value)) return;
  const cause = `The column ${column} looks like a decimal in base64, which cannot be read without its schema.`;
  throw new Rejection(
    field === 'balance' ? 'bad_amount' : 'bad_card',
    `${cause} ${advice('decimal.handling.mode=string')}`,
  );
}

function advice(setting: string): string {
  return `Set ${setting} on the connector, or schemas.enable=true on its JSON converters.`;
}
