import { FIELDS, type Field, type FieldNames } from '../../decode/field-names.js';
import { quoted } from '../../decode/values.js';
import type { CardgraphError } from '../../errors.js';
import { unsupported } from '../read/bytes.js';
import { splitCells } from '../read/csv.js';
import { declaredSeparator } from '../read/filler.js';
import { isTooLarge, type SourceText } from '../read/lines.js';
import { hasStrayBytes } from '../read/text.js';

export interface Header {
  readonly line: number;
  readonly separator: string;
  readonly columns: readonly string[];
}

export const MAX_HEADER_LINE = 100;
const SEPARATORS = [',', ';', '\t', '|'];
const MAX_NAMED_COLUMNS = 12;

/** The line and the separator that give the most fields. A title may stand above it. Undefined for an empty file. */
export function findHeader(
  file: string,
  lines: readonly SourceText[],
  names: FieldNames,
  named?: string,
): Header | undefined {
  const written = lines.filter(({ text }) => /[^\s,;|]/.test(text));
  const declared = declaredSeparator(written[0]?.text);
  if (declared !== undefined) written.shift();
  if (written.length === 0) return undefined;
  if (isTooLarge(written[0]!.text))
    throw unsupported(file, `line ${written[0]!.line} is longer than 64 KiB, and is no header.`);

  const only = named ?? declared;
  const candidates = written.flatMap(({ line, text }) =>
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

/** Each field's column. Throws unless they make events. */
export function placeFields(
  file: string,
  columns: readonly string[],
  names: FieldNames,
): Partial<Record<Field, number>> {
  const fields = columns.map((column) => names.peek(column));
  if (!fields.includes('card')) throw lacking(file, columns, 'no card column', 'card');
  const isKnown = fields.every((field, at) => field !== null || columns[at] === '');
  if (!isKnown && !fields.includes('transferredTo') && !fields.includes('balance')) throw lackingKind(file, columns);
  const repeated = FIELDS.find((field) => fields.indexOf(field) !== fields.lastIndexOf(field));
  if (repeated !== undefined) {
    const twins = columns.filter((_, at) => fields[at] === repeated).map(quoted);
    const advice = `Rename one, or choose with --column ${repeated}=NAME.`;
    throw unsupported(file, `the columns ${twins.join(' and ')} each stand for the ${repeated}. ${advice}`);
  }
  for (const column of columns) if (column !== '') names.fieldOf(column);
  return Object.fromEntries(fields.flatMap((field, at) => (field === null ? [] : [[field, at]])));
}

export function lackingKind(file: string, columns: readonly string[]): CardgraphError {
  return lacking(file, columns, 'neither a transferredTo nor a balance column', 'transferredTo');
}

function lacking(file: string, columns: readonly string[], what: string, field: Field): CardgraphError {
  const found = columns.slice(0, MAX_NAMED_COLUMNS).map(quoted).join(', ');
  const encoding = columns.some(hasStrayBytes) ? ' The header is not UTF-8, so name its --encoding too.' : '';
  const advice = `Give it a header that has one, or name yours, as in --column ${field}=NAME.${encoding}`;
  return unsupported(file, `it has ${what}, but ${found}. ${advice}`);
}
