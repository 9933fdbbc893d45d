import { stat } from 'node:fs/promises';
import { openBytes, peek, startsWith, unsupported, type Chunks } from './bytes.js';
import { splitJsonValues } from './json-values.js';
import { filterItems, splitLines, type SourceText } from './lines.js';
import type { ParquetTable } from './parquet-rows.js';
import { decodeText } from './text.js';

export interface InputOptions {
  readonly encoding?: string | undefined;
  /** Called with the number of bytes each time that some are read from the file. */
  readonly onRead?: ((bytes: number) => void) | undefined;
}

/** An open file, in the format that its content shows. Card events and graphs are both read from it. */
export type Input =
  | { readonly kind: 'text'; readonly lines: Chunks<SourceText[]> }
  | { readonly kind: 'json'; readonly values: Chunks<SourceText[]> }
  | { readonly kind: 'parquet'; readonly table: ParquetTable };

const PARQUET = '50415231';
const HEAD_CHARS = 1024;
const JSON_NAME = /\.(jsonl?|ndjson)(\.gz)?$/i;
/** The start of a JSON array of objects, or of an object that spans lines. */
const JSON_VALUES = /^\s*(\[\s*[{\]]|\{[ \t]*[\r\n]\s*")/;
/** The start of JSON Lines. Up to two lines may come before an object, since the first ones may be malformed. */
const JSON_LINES = /^\s*(\[\s*\[|([^\r\n]*[\r\n]\s*){0,2}\{\s*["}])/;
const WORKBOOK = /^\s*<(\?xml|!doctype html|html|table)/i;

export async function openInput(file: string, { encoding, onRead }: InputOptions = {}): Promise<Input> {
  const bytes = await openBytes(file, onRead);
  if (startsWith(bytes.head, PARQUET) && bytes.head[4]! < 0x20) {
    await bytes.chunks.return();
    if (bytes.isCompressed || !(await isPlainFile(file))) {
      throw unsupported(file, 'Parquet is read from its end, so it must be a plain file, not gzipped or piped.');
    }
    const { openParquet } = await import('./parquet-rows.js');
    return { kind: 'parquet', table: await openParquet(file, onRead) };
  }
  const [head, text] = await peekText(decodeText(file, bytes, encoding));
  if (WORKBOOK.test(head)) throw unsupported(file, 'it is XML or HTML, perhaps a workbook. Save it as CSV.');
  if (JSON_VALUES.test(head)) return { kind: 'json', values: splitJsonValues(file, text) };
  const lines = splitLines(file, text);
  if (!JSON_LINES.test(head) && !JSON_NAME.test(file)) return { kind: 'text', lines };
  return { kind: 'json', values: filterItems(lines, ({ text }) => /\S/.test(text)) };
}

async function isPlainFile(file: string): Promise<boolean> {
  return file !== '-' && ((await stat(file).catch(() => undefined))?.isFile() ?? false);
}

async function peekText(chunks: Chunks<string>): Promise<[string, Chunks<string>]> {
  const join = (start: string, next: string): string => start + next;
  const [start, text] = await peek(chunks, '', join, ({ length }) => length >= HEAD_CHARS);
  // Runs of blanks are shortened, which keeps the patterns from backtracking through them.
  const head = start.slice(0, HEAD_CHARS).replace(/\s+/g, (blanks) => (/[\r\n]/.test(blanks) ? '\n' : ' '));
  return [head, text];
}
