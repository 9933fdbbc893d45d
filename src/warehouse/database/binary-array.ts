// A column of values as an array in PostgreSQL's binary format, which spares the server all parsing.

export type CellType = keyof typeof ELEMENTS;

/** The element type of each kind of cell, by name and OID. An amount travels as text, and is cast. */
const ELEMENTS = {
  hash: ['bytea', 17],
  text: ['text', 25],
  amount: ['text', 25],
  integer: ['bigint', 20],
  boolean: ['boolean', 16],
  time: ['timestamptz', 1184],
} as const;

const HEADER_BYTES = 20;
const POSTGRES_EPOCH_MS = Date.UTC(2000, 0);
const ISO_MICROS_LENGTH = '2000-01-01T00:00:00.000000Z'.length;

/** Writes a value at an offset, and returns the offset after it. */
type Writer = (bytes: Buffer, value: never, at: number) => number;

/** SQL for the values of the array in parameter number `parameter`. */
export function unnestOf(type: CellType, parameter: number): string {
  return `unnest($${parameter}::${ELEMENTS[type][0]}[])${type === 'amount' ? '::numeric' : ''}`;
}

export function binaryArray(type: CellType, rows: readonly (readonly unknown[])[], column: number): Buffer {
  const bytesPerUnit = type === 'hash' ? 0.5 : ELEMENTS[type][0] === 'text' ? 3 : 0;
  let size = HEADER_BYTES + 12 * rows.length;
  if (bytesPerUnit > 0) for (const row of rows) size += ((row[column] as string | null)?.length ?? 0) * bytesPerUnit;
  const bytes = Buffer.allocUnsafe(size);
  // One dimension, which may hold nulls, and starts at 1.
  [1, 1, ELEMENTS[type][1], rows.length, 1].forEach((field, at) => bytes.writeInt32BE(field, 4 * at));
  const write = writerOf(type);
  let at = HEADER_BYTES;
  for (const row of rows) {
    const value = row[column];
    const isNull = value === null || value === undefined;
    const end = isNull ? at + 4 : write(bytes, value as never, at + 4);
    bytes.writeInt32BE(isNull ? -1 : end - at - 4, at);
    at = end;
  }
  return bytes.subarray(0, at);
}

function writerOf(type: CellType): Writer {
  switch (type) {
    case 'hash':
      return writeHex;
    case 'text':
    case 'amount':
      return writeText;
    case 'integer':
      return (bytes, value: number, at) => bytes.writeBigInt64BE(BigInt(value), at);
    case 'boolean':
      return (bytes, value: boolean, at) => bytes.writeUInt8(Number(value), at);
    case 'time':
      return timeWriter();
  }
}

// For short values, these two loops are quicker than a call into Node.
function writeHex(bytes: Buffer, hex: string, at: number): number {
  for (let from = 0; from < hex.length; from += 2) {
    const high = hex.charCodeAt(from);
    const low = hex.charCodeAt(from + 1);
    bytes[at++] = (((high & 15) + 9 * (high >> 6)) << 4) | ((low & 15) + 9 * (low >> 6));
  }
  return at;
}

function writeText(bytes: Buffer, text: string, at: number): number {
  for (let from = 0; from < text.length; from++) {
    const unit = text.charCodeAt(from);
    if (unit > 0x7f) return at + bytes.write(text, at);
    bytes[at + from] = unit;
  }
  return at + text.length;
}

/** Writes ISO times, with milliseconds or microseconds. Most repeat the one before. */
function timeWriter(): Writer {
  const last = Buffer.alloc(8);
  let lastText = '';
  return (bytes, text: string, at) => {
    if (text !== lastText) {
      const micros = text.length === ISO_MICROS_LENGTH ? BigInt(text.slice(-4, -1)) : 0n;
      last.writeBigInt64BE(BigInt(Date.parse(text) - POSTGRES_EPOCH_MS) * 1000n + micros);
      lastText = text;
    }
    for (let from = 0; from < 8; from++) bytes[at + from] = last[from]!;
    return at + 8;
  };
}
