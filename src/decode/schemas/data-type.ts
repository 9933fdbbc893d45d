import { Rejection } from '../../errors.js';
import { Instant, NumberText, scaledNumber } from '../values.js';

/** What a schema of any format says about a value, as far as reading events needs it. */
export interface DataType {
  /** The logical type's name if there is one, and else the plain type's. */
  readonly name?: string | undefined;
  /** Of a decimal. */
  readonly scale?: unknown;
  /** Of a struct. */
  readonly fields?: ReadonlyMap<string, DataType> | undefined;
  /** Protobuf writes a zero and no value alike, unless the field is marked as optional. */
  readonly mayBeUnset?: boolean;
}

export const CONNECT_DECIMAL = 'org.apache.kafka.connect.data.Decimal';

const DAY_MS = 86_400_000;
const EARLIEST_MS = Date.parse('0001-01-01T00:00:00.000Z');
const LATEST_MS = Date.parse('9999-12-31T23:59:59.999Z');

type Convert = (value: unknown, type: DataType) => unknown;

const days = sinceEpoch((count) => Number(count) * DAY_MS);
const milliseconds = sinceEpoch(Number);
const microseconds = sinceEpoch((count) => floorDivide(BigInt(count), 1000n));
const nanoseconds = sinceEpoch((count) => floorDivide(BigInt(count), 1_000_000n));

/** By the names of Debezium, Connect, Avro and Protobuf. Types that are written as text need no entry. */
const CONVERSIONS = new Map<string | undefined, Convert>([
  ...named(decimal, CONNECT_DECIMAL, 'decimal'),
  ...named(double, 'double', 'float64'),
  ...named(float, 'float', 'float32'),
  ...named(days, 'io.debezium.time.Date', 'org.apache.kafka.connect.data.Date', 'date'),
  ...named(milliseconds, 'io.debezium.time.Timestamp', 'org.apache.kafka.connect.data.Timestamp'),
  ...named(milliseconds, 'timestamp-millis', 'local-timestamp-millis'),
  ...named(microseconds, 'io.debezium.time.MicroTimestamp', 'timestamp-micros', 'local-timestamp-micros'),
  ...named(nanoseconds, 'io.debezium.time.NanoTimestamp', 'timestamp-nanos', 'local-timestamp-nanos'),
  ...named(protobufTimestamp, 'google.protobuf.Timestamp'),
  ...named(protobufDate, 'google.type.Date'),
  ...named(noDate, 'org.apache.kafka.connect.data.Time', 'time-millis', 'time-micros'),
  ...['Time', 'MicroTime', 'NanoTime', 'ZonedTime', 'IsoTime', 'MicroDuration', 'Interval', 'Year'].flatMap((name) =>
    named(noDate, `io.debezium.time.${name}`),
  ),
]);

/** Converts a value in which numbers are `NumberText`. One that does not fit its type is left as it is. */
export function typedValue(value: unknown, type: DataType | undefined): unknown {
  if (value === null) return null;
  const convert = CONVERSIONS.get(type?.name);
  return convert === undefined ? selfScaled(value) : convert(value, type!);
}

function named(convert: Convert, ...names: string[]): [string, Convert][] {
  return names.map((name) => [name, convert]);
}

/** JSON has a decimal's bytes in base64, which could be mistaken for digits. */
function decimal(value: unknown, { scale }: DataType): unknown {
  if (typeof value !== 'string' && !(value instanceof Uint8Array)) return value;
  if (!((typeof scale === 'string' || typeof scale === 'number') && /^-?\d{1,3}$/.test(String(scale)))) {
    throw new Rejection('bad_amount', 'The schema gives a decimal no usable scale.');
  }
  return scaledNumber(typeof value === 'string' ? Buffer.from(value, 'base64') : value, Number(scale));
}

/** A decimal that has its scale with it, as `{scale, value}`, can be read with no schema. */
function selfScaled(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !('scale' in value && 'value' in value)) return value;
  return typeof value.value === 'string' || value.value instanceof Uint8Array ? decimal(value.value, value) : value;
}

/** A whole number is exact below 2^53. Above, it gets an exponent, by which a card is known to be rounded. */
function double(value: unknown): unknown {
  const number = value instanceof NumberText ? Number(value.text) : NaN;
  if (!Number.isInteger(number)) return value;
  return new NumberText(Number.isSafeInteger(number) ? String(number) : number.toExponential());
}

/** The shortest digits that give the same 32 bits: 0.1, and not 0.10000000149011612. */
function float(value: unknown): unknown {
  const number = value instanceof NumberText ? Math.fround(Number(value.text)) : NaN;
  if (!Number.isFinite(number)) return value;
  let digits = 1;
  while (Math.fround(Number(number.toPrecision(digits))) !== number) digits++;
  const shortest = Number(number.toPrecision(digits));
  return new NumberText(Math.abs(number) < 2 ** 24 ? String(shortest) : shortest.toExponential());
}

function sinceEpoch(toMs: (count: string) => number): Convert {
  return (value) => (value instanceof NumberText && /^-?\d+$/.test(value.text) ? instant(toMs(value.text)) : value);
}

function floorDivide(count: bigint, unit: bigint): number {
  return Number((count < 0n ? count - unit + 1n : count) / unit);
}

function protobufTimestamp(value: unknown): unknown {
  const { seconds, nanos } = value as Record<string, number | bigint>;
  return instant(Number(seconds) * 1000 + Math.floor(Number(nanos) / 1e6));
}

function protobufDate(value: unknown): unknown {
  const { year, month, day } = value as Record<string, number>;
  return [String(year).padStart(4, '0'), ...[month, day].map((part) => String(part).padStart(2, '0'))].join('-');
}

function instant(ms: number): Instant {
  if (ms >= EARLIEST_MS && ms <= LATEST_MS) return new Instant(ms);
  throw new Rejection('bad_time', 'The time is outside the years 1 to 9999. It may stand for infinity.');
}

function noDate(_: unknown, { name }: DataType): never {
  throw new Rejection(
    'bad_time',
    `A column has the type ${name}, which is no point in time. Name a date or timestamp with --column at=NAME.`,
  );
}
