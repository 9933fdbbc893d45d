import type { ParquetWriter, SchemaElement } from 'hyparquet-writer';
import type { Columns, ColumnType } from '../columns.js';
import { TextChunk, ValueChunk, type ChunkBuilder } from './column-chunk.js';
import { SCALARS, type Scalar } from './scalars.js';

/** The schema's elements from its root down to one field. */
type Path = readonly SchemaElement[];

/**
 * Hands a field's value to the columns below it, with Parquet's two levels. `repetition` says in how many lists the value
 * follows the one before, and `definition` how many of the fields above it are present.
 */
type Shredder = (value: unknown, repetition: number, definition: number) => void;

/** Splits rows into columns as they come, so that no row is kept. It builds one row group after another. */
export class RowGroupBuilder {
  readonly schema: SchemaElement[] = [];
  /** How many values, nulls included, the columns now hold. */
  values = 0;
  private rows = 0;
  private readonly chunks: ChunkBuilder[] = [];
  private readonly shred: Shredder;

  constructor(columns: Columns) {
    this.shred = this.struct([], { name: 'root' }, columns);
  }

  add(row: object): void {
    // The root is always present, and so does not count in a definition level.
    this.shred(row, 0, -1);
    this.rows++;
  }

  flushTo(file: ParquetWriter): void {
    if (this.rows === 0) return;
    const columns = this.chunks.map((chunk) => chunk.flushTo(file.writer));
    file.row_groups.push({
      columns,
      num_rows: BigInt(this.rows),
      total_byte_size: columns.reduce((sum, { meta_data }) => sum + meta_data!.total_uncompressed_size, 0n),
      total_compressed_size: columns.reduce((sum, { meta_data }) => sum + meta_data!.total_compressed_size, 0n),
    });
    file.num_rows += BigInt(this.rows);
    this.rows = this.values = 0;
  }

  private field(parent: Path, name: string, type: ColumnType): Shredder {
    const field: SchemaElement = { name, repetition_type: 'OPTIONAL' };
    if (typeof type === 'string') return this.scalar(parent, field, type);
    if ('fields' in type) return this.struct(parent, field, type.fields);
    return 'listOf' in type ? this.list(parent, field, type.listOf) : this.map(parent, field, type.mapOf);
  }

  private scalar(parent: Path, field: SchemaElement, type: Scalar): Shredder {
    const path = this.declare(parent, { ...field, ...SCALARS[type] });
    const chunk = type === 'text' ? new TextChunk(path) : new ValueChunk(path, type);
    this.chunks.push(chunk);
    return (value, repetition, definition) => {
      chunk.add(value ?? null, repetition, definition);
      this.values++;
    };
  }

  private struct(parent: Path, field: SchemaElement, columns: Columns): Shredder {
    const path = this.declare(parent, { ...field, num_children: Object.keys(columns).length });
    const children = Object.entries(columns).map(([name, type]) => ({ name, shred: this.field(path, name, type) }));
    return (value, repetition, definition) => {
      const struct = value as Readonly<Record<string, unknown>> | null | undefined;
      for (const { name, shred } of children) shred(struct?.[name], repetition, struct ? definition + 1 : definition);
    };
  }

  private list(parent: Path, field: SchemaElement, itemType: ColumnType): Shredder {
    const path = this.declare(
      parent,
      { ...field, converted_type: 'LIST', num_children: 1 },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    );
    return repeated(path, this.field(path, 'element', itemType));
  }

  private map(parent: Path, field: SchemaElement, valueType: ColumnType): Shredder {
    const path = this.declare(
      parent,
      { ...field, converted_type: 'MAP', num_children: 1 },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
    );
    const shredKeys = repeated(path, this.scalar(path, { name: 'key', repetition_type: 'REQUIRED' }, 'text'));
    const shredValues = repeated(path, this.field(path, 'value', valueType));
    return (map, repetition, definition) => {
      shredKeys(map && Object.keys(map), repetition, definition);
      shredValues(map && Object.values(map), repetition, definition);
    };
  }

  /** Adds elements to the schema, each inside the one before, and gives the path to the last. */
  private declare(parent: Path, ...elements: SchemaElement[]): Path {
    this.schema.push(...elements);
    return [...parent, ...elements];
  }
}

/** Shreds an array. A null array and an empty one each leave one null below, which only its definition level tells apart. */
function repeated(path: Path, shredItem: Shredder): Shredder {
  const depth = path.filter((element) => element.repetition_type === 'REPEATED').length;
  return (items, repetition, definition) => {
    if (!Array.isArray(items)) return shredItem(null, repetition, definition);
    if (items.length === 0) return shredItem(null, repetition, definition + 1);
    for (let at = 0; at < items.length; at++) shredItem(items[at], at === 0 ? repetition : depth, definition + 2);
  };
}
