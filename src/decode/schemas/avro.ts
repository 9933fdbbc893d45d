import avro from 'avsc';
import { MAX_EVENT_BYTES } from '../../errors.js';
import { Datum, type Fields } from '../datum.js';
import type { DataType } from './data-type.js';
import type { ReadDatum, Schema } from './schema.js';

type AvroSchema = string | AvroSchema[] | Definition;

interface Definition {
  readonly type: AvroSchema;
  readonly name?: string;
  readonly namespace?: string;
  readonly fields?: readonly { readonly name: string; readonly type: AvroSchema }[];
  readonly items?: AvroSchema;
  readonly values?: AvroSchema;
  readonly logicalType?: string;
  readonly scale?: unknown;
  readonly 'connect.name'?: string;
  readonly 'connect.parameters'?: { readonly scale?: unknown };
}

/** So many bytes of a varint hold 49 bits, which a number keeps exactly. */
const MAX_NUMBER_BYTES = 7;

/** A long with all its 64 bits. avsc's own refuses a card number above 2^53. */
const EXACT_LONG = avro.types.LongType.__with(
  { fromBuffer: readZigzag, toBuffer: unused, fromJSON: unused, toJSON: unused, isValid: () => true, compare: unused },
  true,
);

const BRANCH_INDEX = avro.Type.forSchema('int');

/** Reads each record by the schema that wrote it, so a topic's schema may evolve in any way. */
export function avroReader({ text, imports }: Schema): ReadDatum {
  let items = 0;
  /** Wrong bytes can claim that a list has billions of items, and avsc would read on past their end. */
  class CountedItem extends avro.types.LogicalType {
    override _fromValue(): null {
      if (++items > MAX_EVENT_BYTES) throw new Error('a list is too long');
      return null;
    }
  }
  const options = {
    registry: {},
    // They would be taken for a record's fields.
    omitRecordMethods: true,
    logicalTypes: { 'counted-item': CountedItem },
    typeHook: (schema: unknown) => ((schema as Definition).type === 'long' ? EXACT_LONG : undefined),
  };
  const named = new Map<string, DataType>();
  const compile = (source: string): [avro.Type, DataType[]] => [
    avro.Type.forSchema(JSON.parse(source, forReading) as avro.Schema, options),
    [JSON.parse(source) as AvroSchema].flat().map((branch) => dataType(branch, '', named)),
  ];
  for (const imported of imports) compile(imported.text);
  const [reader, types] = compile(text);
  const isBoxed = hasBranches(reader);

  return (bytes, start) => {
    items = 0;
    const decoded = reader.decode(bytes, start);
    if (decoded.offset !== bytes.length) throw new Error('it has another length');
    // A topic with several kinds of record has their union as its schema. The data then start with the kind's index.
    const type = types[types.length === 1 ? 0 : (BRANCH_INDEX.decode(bytes, start).value as number)];
    return new Datum(isBoxed ? unwrapped(decoded.value) : decoded.value, type);
  };
}

/** Drops defaults, which reading does not need and avsc checks more strictly than writers do. It has items counted. */
function forReading(this: Fields, key: string, value: unknown): unknown {
  if (key === 'default') return undefined;
  if (key !== (this.type === 'array' ? 'items' : this.type === 'map' ? 'values' : null)) return value;
  return { type: 'record', logicalType: 'counted-item', fields: [{ name: 'item', type: value }] };
}

function dataType(schema: AvroSchema, namespace: string, named: Map<string, DataType>): DataType {
  if (typeof schema === 'string') return named.get(`${namespace}.${schema}`) ?? named.get(schema) ?? { name: schema };
  if (Array.isArray(schema)) {
    const branches = schema.filter((branch) => branch !== 'null').map((branch) => dataType(branch, namespace, named));
    return branches.length === 1 ? branches[0]! : {};
  }
  const fields = new Map<string, DataType>();
  const type = {
    name: schema['connect.name'] ?? schema.logicalType ?? (typeof schema.type === 'string' ? schema.type : undefined),
    scale: schema.scale ?? schema['connect.parameters']?.scale ?? 0,
    fields,
  };
  const fullName = schema.name?.includes('.') ? schema.name : `${schema.namespace ?? namespace}.${schema.name}`;
  if (schema.name !== undefined) named.set(fullName, type);
  const inner = fullName.slice(0, fullName.lastIndexOf('.'));
  for (const field of schema.fields ?? []) fields.set(field.name, dataType(field.type, inner, named));
  // A list's items are never read, but may define a type that a later field names.
  dataType(schema.items ?? schema.values ?? 'null', inner, named);
  return type;
}

/** Whether a value of the type can hold a branch, which is avsc's box for a union such as of int and long. */
function hasBranches(type: avro.Type, seen = new Set<avro.Type>()): boolean {
  if (seen.has(type)) return false;
  seen.add(type);
  if (type instanceof avro.types.WrappedUnionType) return true;
  if (type instanceof avro.types.UnwrappedUnionType) return type.types.some((branch) => hasBranches(branch, seen));
  return type instanceof avro.types.RecordType && type.fields.some((field) => hasBranches(field.type, seen));
}

function unwrapped(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || value instanceof Uint8Array) return value;
  const { unwrap } = value as { unwrap?: unknown };
  if (typeof unwrap === 'function') return unwrapped(unwrap.call(value));
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, unwrapped(field)]));
}

function readZigzag(bytes: Buffer): number | bigint {
  let low = 0;
  for (let at = Math.min(bytes.length, MAX_NUMBER_BYTES) - 1; at >= 0; at--) low = low * 128 + (bytes[at]! & 0x7f);
  if (bytes.length <= MAX_NUMBER_BYTES) return low % 2 === 0 ? low / 2 : -(low + 1) / 2;
  let high = 0;
  for (let at = bytes.length - 1; at >= MAX_NUMBER_BYTES; at--) high = high * 128 + (bytes[at]! & 0x7f);
  const zigzag = (BigInt(high) << 49n) | BigInt(low);
  return (zigzag >> 1n) ^ -(zigzag & 1n);
}

function unused(): never {
  throw new Error('Longs are only read');
}
