import type { SchemaElement } from 'hyparquet-writer';

const PRECISION = 38;
const SCALE = 18;

/** The Parquet type of each kind of cell. */
export const SCALARS = {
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

export type Scalar = keyof typeof SCALARS;

/** A cell's value in the form that the library takes for its type. */
export function physicalValue(type: Scalar, value: unknown): unknown {
  if (type === 'amount') return unscaled(value as string);
  if (type === 'hash') return Buffer.from(value as string, 'hex');
  if (type === 'time') return BigInt(Date.parse(value as string));
  return value;
}

/** An amount as the integer that a DECIMAL column stores. The library would scale it through a float. */
function unscaled(amount: string): bigint {
  const [whole = '', fraction = ''] = amount.split('.');
  return BigInt(whole + fraction.padEnd(SCALE, '0'));
}
