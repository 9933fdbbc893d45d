import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { Columns, RowChunks } from '../columns.js';
import { RowGroupBuilder } from './row-group.js';

/** A row group ends at this many values, not rows, since one row's lists can hold a thousand. */
const ROW_GROUP_VALUES = 500_000;

/** The bytes of a Parquet file, a row group at a time. It never seeks, so they can go to a pipe. */
export async function* parquetBytes(
  columns: Columns,
  chunks: RowChunks,
  rowGroupValues = ROW_GROUP_VALUES,
): AsyncGenerator<Uint8Array> {
  const bytes = new ByteWriter();
  const group = new RowGroupBuilder(columns);
  const file = new ParquetWriter({ writer: bytes, schema: group.schema });
  for await (const rows of chunks) {
    for (const row of rows) {
      group.add(row);
      if (group.values < rowGroupValues) continue;
      group.flushTo(file);
      yield drain(bytes);
    }
  }
  group.flushTo(file);
  await file.finish();
  yield drain(bytes);
}

function drain(bytes: ByteWriter): Uint8Array {
  const written = bytes.getBytes().slice();
  bytes.index = 0;
  return written;
}
