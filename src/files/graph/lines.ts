import type { DecimalMark } from '../../decode/convention.js';
import { quoted } from '../../decode/values.js';
import { Rejection } from '../../errors.js';
import type { GraphColumn, GraphFields, ListKind } from './events.js';
import { columnsUnder, countNames, findHeader, isNumber, PLACES, unreadColumns, type Columns } from './header.js';
import { splitCells } from '../read/csv.js';
import { isFiller } from '../read/filler.js';

export interface ListOptions {
  /** Whether the first line names the columns. By default that is told from the line. */
  readonly header?: boolean | undefined;
  readonly separator?: string | undefined;
  readonly column?: readonly GraphColumn[] | undefined;
  readonly decimal?: DecimalMark | undefined;
  /** The values of vertices are numbers, and not labels. */
  readonly hasNumbers?: boolean | undefined;
}

interface Split {
  readonly cells: string[] | undefined;
  readonly text: string;
  readonly mark: string | undefined;
}

const SPACED_CELL = /\s*(?:"((?:[^"]|"")*)"(?!\S)|([^\s"]\S*))/y;
/** As in `7 King, Ada`, where the comma belongs to the label. */
const NUMBER_THEN_SPACE = /^\d+ +[^ ,;|\t]/;
/** As in `1,2 0.5`, which would else be an edge to "2 0.5". */
const THREE_NUMBERS = /^(\d+)(?:\s*,\s*|\s+)(\d+)(?:\s*,\s*|\s+)([+-]?[\d.][\d.e+-]*)$/i;
/** As in `1 2 0,5`, which would else be an edge from "1 2 0". */
const COMMA_IN_LAST_NUMBER = {
  edges: /^[^\s,;|]+ +[^\s,;|]+ +[+-]?[\d.]+,[\d.,]+$/,
  vertices: /^[^\s,;|]+ +[+-]?[\d.]+,[\d.,]+$/,
};
/** Two ids and perhaps a weight, before a `#`. With words and no weight, as in `x,Flat #4`, it may be part of an id. */
const EDGE_THEN_COMMENT =
  /^\s*(?:[^\s,;|]+[\s,]+[^\s,;|]+[\s,]+[+-]?[\d.][\d.e+-]*|\d+[\s,]+\d+|[^\s,;|]+ +[^\s,;|]+)(?= +#[^\t,;|]*$)/i;

/** Whether a line holds anything but a comment or filler. */
export function hasData(line: string): boolean {
  return /^\s*[^\s#]/.test(line) && !isFiller(line);
}

/** Reads the lines of one file of `from to [weight]`, or of `id [value]`. */
export class ListLayout {
  readonly hasHeader: boolean;
  /** Its first line could hardly be data, or a title. */
  readonly hasSureHeader: boolean;
  /** Each goes on from the file's name. */
  readonly warnings: string[] = [];
  private readonly columns: Columns;
  private readonly hasLabels: boolean;
  /** Whether a comma in a last number, after spaces, belongs to that number. */
  private readonly keepsLastComma: boolean = false;
  /** Tabs, commas and spaces may be mixed in a file. */
  private readonly separators: readonly string[];
  /** The separator that the user or the header has settled. It outranks the others, and cells may then be empty. */
  private readonly settled: string | undefined;

  /** `sample` is the file's first lines with data. */
  constructor(
    private readonly kind: ListKind,
    sample: readonly string[],
    { header, separator, column, decimal, hasNumbers }: ListOptions,
  ) {
    this.hasLabels = !hasNumbers;
    const bare = sample.map((line) => withoutQuoted(this.withoutComment(line)).trim());
    this.separators = separator ? [separator] : separatorsOf(bare);
    if (separator && separator !== ' ' && sample.some((line) => line.includes(separator))) this.settled = separator;
    const doubtful =
      this.hasLabels && kind === 'vertices' ? undefined : bare.find((line) => COMMA_IN_LAST_NUMBER[kind].test(line));
    const hasSpacedLine = bare.some((line) => /^[^\t,;|]+ [^\t,;|]+$/.test(line));
    this.keepsLastComma = (kind === 'edges' || !this.hasLabels) && (hasSpacedLine || decimal === 'comma');
    if (doubtful !== undefined && !this.keepsLastComma && !separator && !/^[^ ]*,/.test(bare[0]!)) {
      const advice = 'If that comma is a decimal mark, add --decimal comma; if not, --separator ",".';
      this.warnings.push(`has lines like ${quoted(doubtful)}, which are split at the comma. ${advice}`);
    }
    const cellsOfSample = (): string[][] => sample.map((line) => this.split(line).cells ?? []);
    const found = header === undefined ? findHeader(kind, cellsOfSample(), column) : undefined;
    this.hasHeader = header ?? found !== 'no';
    this.hasSureHeader = found === 'sure' && countNames(kind, this.split(sample[0]!).cells ?? [], column) >= 2;
    this.columns = PLACES[kind];
    if (!this.hasHeader) return;

    this.settled ??= this.split(sample[0] ?? '').mark;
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

  /** Whether its separator is the one used where decimals have commas. */
  get hasSemicolons(): boolean {
    return this.separators.includes(';');
  }

  /** Whether a line could be a row of a list with that header. */
  couldBeRow(line: string, header: string): boolean {
    const [row, names] = [this.split(line), this.split(header)];
    const filled = ({ cells = [] }: Split): string[] => cells.map((cell) => cell.trim()).filter((cell) => cell !== '');
    const cells = filled(row);
    const hasNumber = cells.length > 1 && (isNumber(cells[0]!) || isNumber(cells.at(-1)!));
    return row.mark === names.mark && (hasNumber || cells.length === filled(names).length);
  }

  fieldsOf(line: string): GraphFields {
    const { columns } = this;
    const { cells, text, mark } = this.split(line);
    if (cells === undefined)
      throw new Rejection('bad_row', 'The line has a quote that is not closed where its cell ends.');
    if (cells.slice(columns.length).some((cell) => /\S/.test(cell))) {
      const isLabel = this.hasLabels && columns.length === 2 && columns[1] === 'value' && !text.startsWith('"');
      if (isLabel)
        return { id: cells[0], value: text.trimStart().slice(cells[0]!.trimStart().length + (mark?.length ?? 0)) };
      throw new Rejection('bad_row', `The line has ${cells.length} cells, and at most ${columns.length} fit.`);
    }
    const fields: GraphFields = {};
    columns.forEach((field, at) => field !== undefined && (fields[field] ??= cells[at]));
    return fields;
  }

  private split(line: string): Split {
    const text = this.withoutComment(line);
    const bare = withoutQuoted(text);
    const splitAt = (mark: string, cellText = text): Split => {
      const cells = splitCells(cellText, mark);
      return { cells: cells === 'open' ? undefined : cells, text, mark };
    };
    // A vertex may be one cell, and an edge never is.
    if (this.settled && (this.kind === 'vertices' || bare.includes(this.settled))) return splitAt(this.settled);

    const trimmed = bare.trim();
    const numbers = this.kind === 'edges' ? THREE_NUMBERS.exec(trimmed) : null;
    if (numbers !== null) return { cells: numbers.slice(1), text, mark: undefined };
    const isSpaced =
      (this.kind === 'vertices' && NUMBER_THEN_SPACE.test(trimmed)) ||
      (this.keepsLastComma && COMMA_IN_LAST_NUMBER[this.kind].test(trimmed));
    const mark = isSpaced ? undefined : this.separators.find((one) => one !== ' ' && trimmed.includes(one));
    if (mark === undefined) return { cells: splitAtSpaces(text.trim()), text, mark };
    // Tabs are white space too, so a run of them may only be alignment.
    return splitAt(mark, mark === '\t' ? text.trim().replace(/\t+/g, mark) : text);
  }

  /** A `#` that touches the next word may start an id, as in `alice #topic`, or a label. After an edge it cannot. */
  private withoutComment(line: string): string {
    if (!line.includes('#')) return line;
    const bare = withoutQuoted(line);
    const isInLastCell = !this.settled || !bare.includes(this.settled, bare.indexOf('#'));
    const edge = this.kind === 'edges' && isInLastCell ? EDGE_THEN_COMMENT.exec(bare) : null;
    const alone = bare.search(/\s#(\s|$)/);
    const at = Math.min(alone < 0 ? Infinity : alone, edge?.[0].length ?? Infinity);
    return at === Infinity ? line : line.slice(0, at).trimEnd();
  }
}

/** `;` and `|` may be part of an id, so they count only if the first line is split at one, or all the others are. */
function separatorsOf(lines: readonly string[]): string[] {
  const [first, second, ...rest] = lines.map((line) => /[\t,;|]/.exec(line)?.[0]);
  if (first === ';' || first === '|') return [first];
  const isUsual = (second === ';' || second === '|') && rest.every((mark) => mark === second);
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
