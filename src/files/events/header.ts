import { FIELDS, type Field, type FieldNames } from '../../decode/field-names.js';
import { quoted } from '../../decode/values.js';
import type { CardgraphError } from '../../errors.js';
import { unsupported } from '../source/bytes.js';
import { splitCells } from '../read/csv.js';
import { declaredSeparator } from '../read/decoration.js';
import { isTooLarge, type SourceText } from '../source/lines.js';
import { hasInvalidUtf8 } from '../source/text.js';

export interface Header {
  readonly line: number;
  readonly separator: string;
  readonly columns: readonly string[];
}

export const MAX_HEADER_LINE = 100;
const SEPARATORS = [',', ';', '\t', '|'];
const MAX_NAMED_COLUMNS = 12;

/** Finds the header: the line and separator that name the most fields. Undefined for an empty file. */
export function findHeader(
  file: string,
  lines: readonly SourceText[],
  names: FieldNames,
  specified?: string,
): Header | undefined {
  const nonBlank = lines.filter(({ text }) => /[^\s,;|]/.test(text));
  const declared = declaredSeparator(nonBlank[0]?.text);
  if (declared !== undefined) nonBlank.shift();
  if (nonBlank.length === 0) return undefined;
  if (isTooLarge(nonBlank[0]!.text))
    throw unsupported(file, `line ${nonBlank[0]!.line} is longer than 64 KiB, and is no header.`);

  const only = specified ?? declared;
  const candidates = nonBlank.flatMap(({ line, text }) =>
    (only === undefined ? SEPARATORS : [only]).map((separator) => {
      const cells = splitCells(text, separator);
      const columns = Array.isArray(cells) ? cells.map((cell) => cell.trim().replace(/^#\s*/, '')) : [];
      const fields = new Set(columns.flatMap((column) => names.peek(column) ?? [])).size;
      return { line, separator, columns, fields };
    }),
  );
  // Where no line names a field, the first is taken for the header, to say what it lacks.
  const [best] = candidates.sort(
    (a, b) => b.fields - a.fields || a.line - b.line || b.columns.length - a.columns.length,
  );
  return best;
}

/** Maps each field to the index of its column. Throws if a needed column is missing, or a field has two. */
export function columnIndexes(
  file: string,
  columns: readonly string[],
  names: FieldNames,
): Partial<Record<Field, number>> {
  const fields = columns.map((column) => names.peek(column));
  if (!fields.includes('card')) throw missingColumn(file, columns, 'no card column', 'card');
  const isKnown = fields.every((field, at) => field !== null || columns[at] === '');
  if (!isKnown && !fields.includes('transferredTo') && !fields.includes('balance'))
    throw noTransferOrBalance(file, columns);
  const repeated = FIELDS.find((field) => fields.indexOf(field) !== fields.lastIndexOf(field));
  if (repeated !== undefined) {
    const duplicates = columns.filter((_, at) => fields[at] === repeated).map(quoted);
    const advice = `Rename one, or choose with --column ${repeated}=NAME.`;
    throw unsupported(file, `the columns ${duplicates.join(' and ')} each stand for the ${repeated}. ${advice}`);
  }
  for (const column of columns) if (column !== '') names.fieldOf(column);
  return Object.fromEntries(fields.flatMap((field, at) => (field === null ? [] : [[field, at]])));
}

export function noTransferOrBalance(file: string, columns: readonly string[]): CardgraphError {
  return missingColumn(file, columns, 'neither a transferredTo nor a balance column', 'transferredTo');
}

function missingColumn(file: string, columns: readonly string[], what: string, field: Field): CardgraphError {
  const found = columns.slice(0, MAX_NAMED_COLUMNS).map(quoted).join(', ');
  const encoding = columns.some(hasInvalidUtf8) ? ' The header is not UTF-8, so name its --encoding too.' : '';
  const advice = `Give it a header that has one, or name yours, as in --column ${field}=NAME.${encoding}`;
  return unsupported(file, `it has ${what}, but ${found}. ${advice}`);
}
