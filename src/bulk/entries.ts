/** The rows that solving gives: a key and a text each. They are the store's entries, or dead letters under their index. */
import { forEachRow, LENGTH_BYTES, type Bucket, type BucketWriter, readUint32 } from './buckets.js';
import type { Spill } from '../spill.js';

/** No key holds it. Key and text are written and read as one string, which halves the calls into Node. */
const SEPARATOR = '\n';

export function writeEntry(rows: BucketWriter, bucket: number, key: string, text: string): void {
  const start = rows.reserve(bucket, LENGTH_BYTES + 3 * (key.length + 1 + text.length)) + LENGTH_BYTES;
  rows.commit(bucket, start + rows.buffer.write(key + SEPARATOR + text, start));
}

export function forEachEntry(spill: Spill, bucket: Bucket, visit: (key: string, text: string) => void): void {
  forEachRow(spill, bucket, (bytes, start) => {
    const row = bytes.toString(undefined, start + LENGTH_BYTES, start + readUint32(bytes, start));
    const end = row.indexOf(SEPARATOR);
    visit(row.slice(0, end), row.slice(end + 1));
  });
}
