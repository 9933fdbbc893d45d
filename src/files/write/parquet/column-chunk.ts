import { ByteWriter, type SchemaElement, type Writer } from 'hyparquet-writer';
import { writeColumn } from 'hyparquet-writer/src/column.js';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js';
import { compressSync } from 'snappy';
import { PlainTexts } from './plain-texts.js';
import { physicalValue, type Scalar } from './scalars.js';

type ColumnChunk = ReturnType<typeof writeColumn>['chunk'];

const PAGE_BYTES = 2 ** 20;

/** Collects one column's part of a row group. */
export abstract class ChunkBuilder {
  protected readonly maxRepetitionLevel: number;
  protected readonly maxDefinitionLevel: number;
  protected readonly names: string[];
  /** Stays empty for a column that is in no list. */
  protected repetitionLevels: number[] = [];
  protected definitionLevels: number[] = [];

  /** `path` has the schema's elements from its root down to the column. */
  constructor(protected readonly path: readonly SchemaElement[]) {
    const fields = path.slice(1);
    this.names = fields.map((field) => field.name);
    this.maxRepetitionLevel = fields.filter((field) => field.repetition_type === 'REPEATED').length;
    this.maxDefinitionLevel = fields.filter((field) => field.repetition_type !== 'REQUIRED').length;
  }

  add(value: unknown, repetition: number, definition: number): void {
    if (this.maxRepetitionLevel > 0) this.repetitionLevels.push(repetition);
    this.definitionLevels.push(value === null ? definition : this.maxDefinitionLevel);
    this.addValue(value);
  }

  /** Writes the chunk and empties it. Gives what the file's footer says of it. */
  flushTo(writer: Writer): ColumnChunk {
    const chunk = this.flushValues(writer);
    this.repetitionLevels = [];
    this.definitionLevels = [];
    return chunk;
  }

  protected abstract addValue(value: unknown): void;
  protected abstract flushValues(writer: Writer): ColumnChunk;
}

/** A column that the library encodes. */
export class ValueChunk extends ChunkBuilder {
  private readonly values: unknown[] = [];

  constructor(
    path: readonly SchemaElement[],
    private readonly type: Scalar,
  ) {
    super(path);
  }

  protected addValue(value: unknown): void {
    this.values.push(value === null ? null : physicalValue(this.type, value));
  }

  protected flushValues(writer: Writer): ColumnChunk {
    const { path, repetitionLevels, definitionLevels, maxDefinitionLevel } = this;
    return writeColumn({
      writer,
      column: {
        columnName: this.names.join('.'),
        element: path.at(-1)!,
        schemaPath: [...path],
        codec: 'SNAPPY',
        compressors: { SNAPPY: (page) => compressSync(page) },
        stats: true,
        pageSize: PAGE_BYTES,
        columnIndex: false,
        offsetIndex: false,
      },
      pageData: { values: this.values.splice(0), repetitionLevels, definitionLevels, maxDefinitionLevel },
    }).chunk;
  }
}

/**
 * A column of text, as one page. The library would make an array of bytes for each text, and making and collecting those
 * takes most of an export's time.
 */
export class TextChunk extends ChunkBuilder {
  private readonly texts = new PlainTexts();

  protected addValue(value: unknown): void {
    if (value !== null) this.texts.add(value as string);
  }

  protected flushValues(writer: Writer): ColumnChunk {
    const start = writer.offset;
    const { bytes, count, min, max } = this.texts.take();
    const nulls = this.definitionLevels.length - count;
    const compressed = compressSync(bytes);
    this.writePage(writer, compressed, bytes.length, nulls);
    const size = writer.offset - start;
    return {
      file_offset: BigInt(start),
      meta_data: {
        type: 'BYTE_ARRAY',
        encodings: ['PLAIN', 'RLE'],
        path_in_schema: this.names,
        codec: 'SNAPPY',
        num_values: BigInt(count + nulls),
        total_compressed_size: BigInt(size),
        total_uncompressed_size: BigInt(size - compressed.length + bytes.length),
        data_page_offset: BigInt(start),
        statistics: { null_count: BigInt(nulls), ...(count > 0 && { min_value: min, max_value: max }) },
      },
    };
  }

  private writePage(writer: Writer, compressed: Uint8Array, plainBytes: number, nulls: number): void {
    const { repetitionLevels, definitionLevels } = this;
    const levels = new ByteWriter();
    const writeLevels = (values: number[], max: number): number =>
      writeRleBitPackedHybrid(levels, values, Math.ceil(Math.log2(max + 1)));
    const repetitionBytes = writeLevels(repetitionLevels, this.maxRepetitionLevel);
    const definitionBytes = writeLevels(definitionLevels, this.maxDefinitionLevel);
    writePageHeader(writer, {
      type: 'DATA_PAGE_V2',
      uncompressed_page_size: levels.offset + plainBytes,
      compressed_page_size: levels.offset + compressed.length,
      data_page_header_v2: {
        encoding: 'PLAIN',
        is_compressed: true,
        num_values: definitionLevels.length,
        num_nulls: nulls,
        num_rows: repetitionLevels.reduce((rows, level) => (level > 0 ? rows - 1 : rows), definitionLevels.length),
        repetition_levels_byte_length: repetitionBytes,
        definition_levels_byte_length: definitionBytes,
      },
    });
    writer.appendBytes(levels.getBytes());
    writer.appendBytes(compressed);
  }
}
