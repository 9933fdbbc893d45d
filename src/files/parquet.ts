import { ByteWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import type { Columns, ColumnType, RowChunks } from './columns.js';

/** A row group ends at this many values, not rows, since one row's lists can hold a thousand. */
const ROW_GROUP_VALUES = 500_000;
const PRECISION = 38;
const SCALE = 18;

type Row = Readonly<Record<string, unknown>>;

const SCALARS = {
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  integer: { type: 'INT32' },
  boolean: { type: 'BOOLEAN' },
  amount: {
    type: 'FIXED_LEN_BYTE_ARRAY',
    type_length: 16,
    converted_type: 'DECIMAL',
    precision: PRECISION,
    scale: SCALE,
  },
  hash: { type: 'BYTE_ARRAY' },
  time: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
} satisfies Record<string, Partial<SchemaElement>>;

/** The bytes of a Parquet file, a row group at a time. It never seeks, so they can go to a pipe. */
export async function* parquetBytes(
  columns: Columns,
  chunks: RowChunks,
  rowGroupValues = ROW_GROUP_VALUES,
): AsyncGenerator<Uint8Array> {
  const bytes = new ByteWriter();
  const file = new ParquetWriter({ writer: bytes, schema: groupSchema({ name: 'root' }, columns) });
  let group = new RowGroup(columns);
  for await (const rows of chunks) {
    for (const row of rows) {
      group.add(row as Row);
      if (group.values < rowGroupValues) continue;
      await group.writeTo(file);
      group = new RowGroup(columns);
      yield drain(bytes);
    }
  }
  await group.writeTo(file);
  await file.finish();
  yield drain(bytes);
}

function drain(bytes: ByteWriter): Uint8Array {
  const written = bytes.getBytes().slice();
  bytes.index = 0;
  return written;
}

function groupSchema(group: SchemaElement, columns: Columns): SchemaElement[] {
  const children = Object.entries(columns);
  return [{ ...group, num_children: children.length }, ...children.flatMap(([name, type]) => fieldSchema(name, type))];
}

function fieldSchema(name: string, type: ColumnType): SchemaElement[] {
  const field: SchemaElement = { name, repetition_type: 'OPTIONAL' };
  if (typeof type === 'string') return [{ ...field, ...SCALARS[type] }];
  if ('fields' in type) return groupSchema(field, type.fields);
  if ('mapOf' in type) {
    return [
      { ...field, converted_type: 'MAP', num_children: 1 },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
      { name: 'key', repetition_type: 'REQUIRED', ...SCALARS.text },
      ...fieldSchema('value', type.mapOf),
    ];
  }
  return [
    { ...field, converted_type: 'LIST', num_children: 1 },
    ...groupSchema({ name: 'list', repetition_type: 'REPEATED' }, { element: type.listOf }),
  ];
}

class RowGroup {
  values = 0;
  private rows = 0;
  private readonly columns: { name: string; type: ColumnType; data: unknown[] }[];

  constructor(columns: Columns) {
    this.columns = Object.entries(columns).map(([name, type]) => ({ name, type, data: [] }));
  }

  add(row: Row): void {
    for (const { name, type, data } of this.columns) data.push(this.convert(type, row[name]));
    this.rows++;
  }

  async writeTo(file: ParquetWriter): Promise<void> {
    if (this.rows === 0) return;
    await file.write({ columnData: this.columns.map(({ name, data }) => ({ name, data })), rowGroupSize: this.rows });
  }

  private convert(type: ColumnType, value: unknown): unknown {
    this.values++;
    if (value === null || value === undefined) return null;
    if (type === 'amount') return unscaled(value as string);
    if (type === 'hash') return Buffer.from(value as string, 'hex');
    if (type === 'time') return BigInt(Date.parse(value as string));
    if (typeof type === 'string') return value;
    if ('listOf' in type) return (value as unknown[]).map((item) => this.convert(type.listOf, item));
    if ('mapOf' in type)
      return Object.entries(value).map(([key, item]) => [this.convert('text', key), this.convert(type.mapOf, item)]);
    const fields = Object.entries(type.fields);
    return Object.fromEntries(fields.map(([name, field]) => [name, this.convert(field, (value as Row)[name])]));
  }
}

/** An amount as the integer that a DECIMAL column stores. The library would scale it through a float. */
function unscaled(amount: string): bigint {
  const [whole = '', fraction = ''] = amount.split('.');
  return BigInt(whole + fraction.padEnd(SCALE, '0'));
}
