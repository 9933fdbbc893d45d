import {
  asyncBufferFromFile,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  type SchemaElement,
} from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { scaledNumber } from '../../decode/values.js';
import { NumberText } from '../../decode/values.js';
import { messageOf } from '../../errors.js';
import { unsupported, type Chunks } from './bytes.js';

export interface ParquetTable {
  readonly columns: readonly string[];
  /** Reads the given columns. A cell is text, `NumberText` or null, as from JSON, and a time is ISO 8601 text. */
  rows(columns: readonly string[]): Chunks<ParquetRow[]>;
}

/** A row, with its number as its `line`. Its `text` is JSON that is made on demand, mostly for a dead letter. */
class ParquetRow {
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

const ROWS_PER_CHUNK = 2000;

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

  async function* rows(columns: readonly string[]): Chunks<ParquetRow[]> {
    let [rowStart, line] = [0, 0];
    for (const group of metadata.row_groups) {
      const rowEnd = rowStart + Number(group.num_rows);
      const options = { file, metadata, compressors, utf8: false, columns: [...columns], rowStart, rowEnd };
      const objects: Record<string, unknown>[] = await parquetReadObjects(options).catch(damaged);
      for (const row of objects)
        for (const name of columns) row[name] = isNull(row[name]) ? null : readers.get(name)!(row[name]);
      for (let at = 0; at < objects.length; at += ROWS_PER_CHUNK)
        yield objects.slice(at, at + ROWS_PER_CHUNK).map((cells) => new ParquetRow(++line, cells));
      onRead?.((file.byteLength * objects.length) / Math.max(1, Number(metadata.num_rows)));
      rowStart = rowEnd;
    }
  }
  return { columns: [...readers.keys()], rows };
}

function isNull(cell: unknown): boolean {
  return cell === null || cell === undefined || Number.isNaN(cell);
}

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
    if (cell instanceof Uint8Array) return Buffer.from(cell).toString();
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
