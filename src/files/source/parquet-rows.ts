import {
  asyncBufferFromFile,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type ParquetReadOptions,
  type RowGroup,
  type SchemaElement,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { NumberText, scaledNumber } from '../../decode/values.js';
import { MAX_EVENT_BYTES, messageOf } from '../../errors.js';
import { unsupported, type Chunks } from './bytes.js';

export interface ParquetTable {
  readonly columns: readonly string[];
  /** Reads the given columns. A cell is text, `NumberText` or null, as from JSON, and a time is ISO 8601 text. */
  rows(columns: readonly string[]): Chunks<ParquetRow[]>;
}

/** A row, with its number as its `line`. Its `text` is JSON that is made on demand, mostly for a dead letter. */
export class ParquetRow {
  #text: string | undefined;

  constructor(
    readonly line: number,
    readonly cells: Readonly<Record<string, unknown>>,
  ) {}

  get text(): string {
    return (this.#text ??= JSON.stringify(this.cells, (_, cell: unknown) =>
      cell instanceof NumberText ? cell.text : typeof cell === 'bigint' ? String(cell) : cell,
    ));
  }
}

type ColumnValues = ReadonlyMap<string, readonly unknown[]>;

const ROWS_PER_CHUNK = 2000;
/** A row group is unpacked whole. Its size counts only the columns that are read. */
const MAX_GROUP_ROWS = 10_000_000;
const MAX_GROUP_MIB = 512;

/** Opens a Parquet file. Reading keeps one row group of the requested columns in memory. */
export async function openParquet(path: string, onRead?: (bytes: number) => void): Promise<ParquetTable> {
  const damaged = (cause: unknown): Promise<never> =>
    Promise.reject(
      unsupported(path, `its Parquet data is damaged or of a kind that is not supported (${messageOf(cause)}).`),
    );
  const file = await asyncBufferFromFile(path);
  const metadata = await parquetMetadataAsync(file).catch(damaged);
  const elements = parquetSchema(metadata).children.map(({ element }) => element);
  const readers = new Map(elements.map((element) => [element.name, cellReader(element)]));

  async function* chunks(columns: readonly string[]): Chunks<ParquetRow[]> {
    let rowStart = 0;
    for (const group of metadata.row_groups) {
      const rowCount = Number(group.num_rows);
      const options = { file, metadata, compressors, utf8: false, rowStart, rowEnd: rowStart + rowCount };
      const values = await readColumns({ ...options, columns: [...columns] }).catch(damaged);
      for (let start = 0; start < rowCount; start += ROWS_PER_CHUNK) {
        const length = Math.min(ROWS_PER_CHUNK, rowCount - start);
        yield Array.from({ length }, (_, at) => rowAt(values, start + at, rowStart));
        onRead?.((file.byteLength * length) / Number(metadata.num_rows));
      }
      rowStart += rowCount;
    }
  }
  function rowAt(values: ColumnValues, at: number, rowStart: number): ParquetRow {
    const cells: Record<string, unknown> = {};
    for (const [name, column] of values) cells[name] = isNull(column[at]) ? null : readers.get(name)!(column[at]);
    return new ParquetRow(rowStart + at + 1, cells);
  }
  return {
    columns: [...readers.keys()],
    rows(columns) {
      for (const group of metadata.row_groups) refuseHugeGroup(path, group, columns);
      return chunks(columns);
    },
  };
}

/** A few bytes can unpack to a billion rows, so the footer's counts are checked before any is read. */
function refuseHugeGroup(path: string, group: RowGroup, columns: readonly string[]): void {
  const read = group.columns.flatMap(({ meta_data }) =>
    columns.includes(meta_data!.path_in_schema[0]!) ? meta_data! : [],
  );
  const bytes = read.reduce((sum, column) => sum + Number(column.total_uncompressed_size), 0);
  const rows = Math.max(Number(group.num_rows), ...read.map((column) => Number(column.num_values)));
  if (rows <= MAX_GROUP_ROWS && bytes <= MAX_GROUP_MIB * 2 ** 20) return;
  throw unsupported(
    path,
    `it has a row group of ${rows.toLocaleString('en-US')} rows and ${Math.ceil(bytes / 2 ** 20)} MiB, and the limit is ` +
      `${MAX_GROUP_ROWS.toLocaleString('en-US')} rows and ${MAX_GROUP_MIB} MiB. Write it again with smaller row groups.`,
  );
}

/** Reads a row group column by column. As rows, it would take several times the memory. */
async function readColumns(options: ParquetReadOptions & { columns: string[] }): Promise<ColumnValues> {
  const values = new Map(options.columns.map((name) => [name, [] as unknown[]]));
  await parquetRead({
    ...options,
    onChunk: ({ columnName, columnData }) => {
      const column = values.get(columnName)!;
      for (const value of columnData) column.push(value);
    },
  });
  return values;
}

function isNull(cell: unknown): boolean {
  return cell === null || cell === undefined || Number.isNaN(cell);
}

/** A text that is too large for an event is cut just past the limit, as a line is. */
function cellReader(element: SchemaElement): (cell: unknown) => unknown {
  const { logical_type: logical, converted_type: converted, type } = element;
  if (converted === 'DECIMAL' || logical?.type === 'DECIMAL') {
    const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
    // The library would convert decimals to floats. With the type removed, it returns their exact bytes.
    Object.assign(element, { converted_type: undefined, logical_type: undefined });
    return (cell) => scaledNumber(cell as Uint8Array | bigint | number, scale);
  }
  if (type === 'FLOAT' || type === 'DOUBLE') return (cell) => floatText(cell as number, type === 'FLOAT');
  return (cell) => {
    if (typeof cell === 'number' || typeof cell === 'bigint') return new NumberText(String(cell));
    if (cell instanceof Uint8Array) return Buffer.from(cell.subarray(0, MAX_EVENT_BYTES + 1)).toString();
    if (typeof cell === 'string') return cell.slice(0, MAX_EVENT_BYTES + 1);
    return cell instanceof Date ? (cell.toJSON() ?? 'an invalid time') : cell;
  };
}

/** The shortest text of a float. One too large to be exact gets an exponent, so that it is rejected as a card. */
function floatText(float: number, isSingle: boolean): NumberText {
  let shortest = float;
  for (let digits = 9; isSingle && digits > 0; digits--) {
    const rounded = Number(float.toPrecision(digits));
    if (Math.fround(rounded) === float) shortest = rounded;
  }
  return new NumberText(Math.abs(float) < 2 ** (isSingle ? 24 : 53) ? String(shortest) : shortest.toExponential());
}
