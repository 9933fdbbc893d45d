import type { DecimalMark } from '../../decode/column-format.js';
import { quoted } from '../../decode/values.js';
import { Rejection } from '../../errors.js';
import type { GraphFields, ListKind, Mappings } from './events.js';
import { columnsUnder, countNames, findHeader, isNumber, POSITIONS, unreadColumns, type FieldOrder } from './header.js';
import { splitCells } from '../read/csv.js';
import { isDecoration } from '../read/decoration.js';

export interface ListOptions {
  /** Whether the first line names the columns. By default that is inferred. */
  readonly header?: boolean | undefined;
  readonly separator?: string | undefined;
  readonly column?: Mappings | undefined;
  readonly decimal?: DecimalMark | undefined;
  /** Whether the values of vertices are numbers rather than labels. */
  readonly hasNumbers?: boolean | undefined;
}

interface Split {
  readonly cells: string[] | undefined;
  readonly text: string;
  readonly separator: string | undefined;
}

const SPACED_CELL = /\s*(?:"((?:[^"]|"")*)"(?!\S)|([^\s"]\S*))/y;
/** A line such as `7 King, Ada`. It is split at the space, since the comma belongs to the label. */
const NUMBER_THEN_SPACE = /^\d+ +[^ ,;|\t]/;
/** An edge that mixes separators, such as `1,2 0.5`. A split at the comma alone would give an edge to "2 0.5". */
const THREE_NUMBERS = /^(\d+)(?:\s*,\s*|\s+)(\d+)(?:\s*,\s*|\s+)([+-]?[\d.][\d.e+-]*)$/i;
/** A line that ends in a decimal comma, such as `1 2 0,5`. A split at the comma would give an edge from "1 2 0". */
const COMMA_IN_LAST_NUMBER = {
  edges: /^[^\s,;|]+ +[^\s,;|]+ +[+-]?[\d.]+,[\d.,]+$/,
  vertices: /^[^\s,;|]+ +[+-]?[\d.]+,[\d.,]+$/,
};
/** An edge followed by a `#` comment. `x,Flat #4` does not match, since there the `#` may be part of an id. */
const EDGE_THEN_COMMENT =
  /^\s*(?:[^\s,;|]+[\s,]+[^\s,;|]+[\s,]+[+-]?[\d.][\d.e+-]*|\d+[\s,]+\d+|[^\s,;|]+ +[^\s,;|]+)(?= +#[^\t,;|]*$)/i;

/** Whether a line is data or a header, and not a comment, a blank row, a ruler or a row count. */
export function hasData(line: string): boolean {
  return /^\s*[^\s#]/.test(line) && !isDecoration(line);
}

/** The separators and columns of a file of `from to [weight]` or `id [value]`, inferred from its first lines. */
export class ListLayout {
  readonly hasHeader: boolean;
  /** Whether the first line is certainly a header, and neither data nor a title. */
  readonly hasSureHeader: boolean;
  /** Warnings for the user. Each is a sentence that lacks its subject, the file's name. */
  readonly warnings: string[] = [];
  private readonly columns: FieldOrder;
  private readonly hasLabels: boolean;
  /** Whether a comma in a last number, after spaces, belongs to that number. */
  private readonly keepsLastComma: boolean = false;
  /** The separators to try on each line, since a file may mix tabs, commas and spaces. */
  private readonly separators: readonly string[];
  /** The separator that the user gave or the header uses. It outranks the others, and allows empty cells. */
  private readonly fixedSeparator: string | undefined;

  /** `sample` is the file's first lines with data. */
  constructor(
    private readonly kind: ListKind,
    sample: readonly string[],
    { header, separator, column, decimal, hasNumbers }: ListOptions,
  ) {
    this.hasLabels = !hasNumbers;
    const bare = sample.map((line) => withoutQuoted(this.withoutComment(line)).trim());
    this.separators = separator ? [separator] : separatorsOf(bare);
    if (separator && separator !== ' ' && sample.some((line) => line.includes(separator)))
      this.fixedSeparator = separator;
    const ambiguousLine =
      this.hasLabels && kind === 'vertices' ? undefined : bare.find((line) => COMMA_IN_LAST_NUMBER[kind].test(line));
    const hasSpacedLine = bare.some((line) => /^[^\t,;|]+ [^\t,;|]+$/.test(line));
    this.keepsLastComma = (kind === 'edges' || !this.hasLabels) && (hasSpacedLine || decimal === 'comma');
    if (ambiguousLine !== undefined && !this.keepsLastComma && !separator && !/^[^ ]*,/.test(bare[0]!)) {
      const advice = 'If that comma is a decimal mark, add --decimal comma; if not, --separator ",".';
      this.warnings.push(`has lines like ${quoted(ambiguousLine)}, which are split at the comma. ${advice}`);
    }
    const cellsOfSample = (): string[][] => sample.map((line) => this.split(line).cells ?? []);
    const found = header === undefined ? findHeader(kind, cellsOfSample(), column) : undefined;
    this.hasHeader = header ?? found !== 'no';
    this.hasSureHeader = found === 'sure' && countNames(kind, this.split(sample[0]!).cells ?? [], column) >= 2;
    this.columns = POSITIONS[kind];
    if (!this.hasHeader) return;

    this.fixedSeparator ??= this.split(sample[0] ?? '').separator;
    const cells = cellsOfSample();
    this.columns = columnsUnder(kind, cells, column);
    if (found === 'likely') {
      this.warnings.push(
        `starts with ${quoted(sample[0]!)}, which is taken for a header. If it is data, add --no-header.`,
      );
    }
    const unread = unreadColumns(kind, cells[0] ?? [], this.columns);
    if (unread !== undefined) this.warnings.push(unread);
  }

  /** Whether cells are separated by semicolons, as is usual where the decimal mark is a comma. */
  get hasSemicolons(): boolean {
    return this.separators.includes(';');
  }

  /** Whether a line could be a row of a list with that header. */
  couldBeRow(line: string, header: string): boolean {
    const [row, names] = [this.split(line), this.split(header)];
    const filled = ({ cells = [] }: Split): string[] => cells.map((cell) => cell.trim()).filter((cell) => cell !== '');
    const cells = filled(row);
    const hasNumber = cells.length > 1 && (isNumber(cells[0]!) || isNumber(cells.at(-1)!));
    return row.separator === names.separator && (hasNumber || cells.length === filled(names).length);
  }

  fieldsOf(line: string): GraphFields {
    const { columns } = this;
    const { cells, text, separator } = this.split(line);
    if (cells === undefined)
      throw new Rejection('bad_row', 'The line has a quote that is not closed where its cell ends.');
    if (cells.slice(columns.length).some((cell) => /\S/.test(cell))) {
      const isLabel = this.hasLabels && columns.length === 2 && columns[1] === 'value' && !text.startsWith('"');
      if (isLabel)
        return { id: cells[0], value: text.trimStart().slice(cells[0]!.trimStart().length + (separator?.length ?? 0)) };
      throw new Rejection('bad_row', `The line has ${cells.length} cells, and at most ${columns.length} fit.`);
    }
    const fields: GraphFields = {};
    columns.forEach((field, at) => field !== undefined && (fields[field] ??= cells[at]));
    return fields;
  }

  private split(line: string): Split {
    const text = this.withoutComment(line);
    const bare = withoutQuoted(text);
    const splitAt = (separator: string, cellText = text): Split => {
      const cells = splitCells(cellText, separator);
      return { cells: cells === 'open' ? undefined : cells, text, separator };
    };
    // A vertex may be one cell, and an edge never is.
    if (this.fixedSeparator && (this.kind === 'vertices' || bare.includes(this.fixedSeparator)))
      return splitAt(this.fixedSeparator);

    const trimmed = bare.trim();
    const numbers = this.kind === 'edges' ? THREE_NUMBERS.exec(trimmed) : null;
    if (numbers !== null) return { cells: numbers.slice(1), text, separator: undefined };
    const isSpaced =
      (this.kind === 'vertices' && NUMBER_THEN_SPACE.test(trimmed)) ||
      (this.keepsLastComma && COMMA_IN_LAST_NUMBER[this.kind].test(trimmed));
    const separator = isSpaced ? undefined : this.separators.find((one) => one !== ' ' && trimmed.includes(one));
    if (separator === undefined) return { cells: splitAtSpaces(text.trim()), text, separator };
    // Tabs are white space too, so a run of them may only be alignment.
    return splitAt(separator, separator === '\t' ? text.trim().replace(/\t+/g, separator) : text);
  }

  /** Strips a trailing comment. A `#` that touches a word, as in `alice #topic`, starts one only after a whole edge. */
  private withoutComment(line: string): string {
    if (!line.includes('#')) return line;
    const bare = withoutQuoted(line);
    const isInLastCell = !this.fixedSeparator || !bare.includes(this.fixedSeparator, bare.indexOf('#'));
    const edge = this.kind === 'edges' && isInLastCell ? EDGE_THEN_COMMENT.exec(bare) : null;
    const alone = bare.search(/\s#(\s|$)/);
    const at = Math.min(alone < 0 ? Infinity : alone, edge?.[0].length ?? Infinity);
    return at === Infinity ? line : line.slice(0, at).trimEnd();
  }
}

/** Infers the separators. `;` and `|` may be part of an id, so one counts only in the first line or in all others. */
function separatorsOf(lines: readonly string[]): string[] {
  const [first, second, ...rest] = lines.map((line) => /[\t,;|]/.exec(line)?.[0]);
  if (first === ';' || first === '|') return [first];
  const isUsual = (second === ';' || second === '|') && rest.every((separator) => separator === second);
  return isUsual && (rest.length > 0 || lines[0]!.includes(second)) ? [second] : ['\t', ','];
}

function splitAtSpaces(text: string): string[] | undefined {
  if (!text.includes('"')) return text.split(/\s+/);
  const cells: string[] = [];
  for (SPACED_CELL.lastIndex = 0; SPACED_CELL.lastIndex < text.length;) {
    const match = SPACED_CELL.exec(text);
    if (match === null) return undefined;
    cells.push(match[1]?.replaceAll('""', '"') ?? match[2]!);
  }
  return cells;
}

function withoutQuoted(text: string): string {
  return text.includes('"') ? text.replace(/"[^"]*"/g, (cell) => '_'.repeat(cell.length)) : text;
}
