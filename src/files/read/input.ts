import { stat } from 'node:fs/promises';
import { openBytes, resumed, startsWith, unsupported, type Chunks } from './bytes.js';
import { splitJsonValues } from './json-values.js';
import { splitLines, type SourceText } from './lines.js';
import type { ParquetTable } from './parquet-rows.js';
import { decodeText } from './text.js';

export interface InputOptions {
  readonly encoding?: string | undefined;
  /** Counts the bytes taken from the file. */
  readonly onRead?: ((bytes: number) => void) | undefined;
}

/** A file, by what its content shows it to be. It knows nothing of cards. */
export type Input =
  | { readonly kind: 'text'; readonly lines: Chunks<SourceText[]> }
  | { readonly kind: 'json'; readonly values: Chunks<SourceText[]> }
  | { readonly kind: 'parquet'; readonly table: ParquetTable };

const PARQUET = '50415231';
const HEAD_CHARS = 1024;
const JSON_NAME = /\.(jsonl?|ndjson)(\.gz)?$/i;
/** An array of objects, or an object that spans lines. */
const JSON_VALUES = /^\s*(\[\s*[{\]]|\{[ \t]*[\r\n]\s*")/;
/** The first lines may be the bad ones. */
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
  if (JSON_LINES.test(head) || JSON_NAME.test(file)) return { kind: 'json', values: filled(splitLines(text)) };
  return { kind: 'text', lines: splitLines(text) };
}

async function isPlainFile(file: string): Promise<boolean> {
  return file !== '-' && ((await stat(file).catch(() => undefined))?.isFile() ?? false);
}

async function peekText(chunks: Chunks<string>): Promise<[string, Chunks<string>]> {
  let start = '';
  while (start.length < HEAD_CHARS) {
    const next = await chunks.next();
    if (next.done) break;
    start += next.value;
  }
  // Runs of blanks are shortened, which keeps the patterns from backtracking through them.
  const head = start.slice(0, HEAD_CHARS).replace(/\s+/g, (blanks) => (/[\r\n]/.test(blanks) ? '\n' : ' '));
  return [head, resumed([start], chunks)];
}

async function* filled(chunks: Chunks<SourceText[]>): Chunks<SourceText[]> {
  for await (const lines of chunks) yield lines.filter(({ text }) => /\S/.test(text));
}
