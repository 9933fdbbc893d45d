/**
 * What a cell holds: `amount` is an exact decimal as text, `hash` is bytes as hexadecimal text, and `time` is ISO 8601
 * in UTC, to the millisecond. A map is an object with any texts as its keys.
 */
export type ColumnType =
  | 'text'
  | 'integer'
  | 'boolean'
  | 'amount'
  | 'hash'
  | 'time'
  | { readonly listOf: ColumnType }
  | { readonly mapOf: ColumnType }
  | { readonly fields: Columns };

/** A table's columns in order, by name. Any cell may be null. */
export type Columns = Readonly<Record<string, ColumnType>>;

/** A table's rows, a chunk at a time. */
export type RowChunks = AsyncIterable<readonly object[]> | Iterable<readonly object[]>;
