import { Rejection } from '../errors.js';
import { fieldNamed, parseNumber, type GraphColumn, type GraphFields, type ListKind } from './edge-events.js';
import { splitCells } from './read/csv.js';

export interface ListOptions {
  /** Whether the first line names the columns. By default that is told from the line. */
  readonly header?: boolean | undefined;
  readonly separator?: string | undefined;
  readonly column?: readonly GraphColumn[] | undefined;
}

type Columns = readonly (keyof GraphFields | undefined)[];

const PLACES: Record<ListKind, Columns> = { edges: ['from', 'to', 'weight'], vertices: ['id', 'value'] };
const SPACED_CELL = /\s*(?:"((?:[^"]|"")*)"(?!\S)|([^\s"]\S*))/y;
/** As in `7 King, Ada`, where the comma belongs to the label. */
const NUMBER_THEN_SPACE = /^\d+ +[^ ,;|\t]/;

/** Whether a line holds anything but a comment. */
export function hasData(line: string): boolean {
  return /^\s*[^\s#]/.test(line);
}

/** Reads the lines of one file of `from to [weight]`, or of `id [value]`. */
export class ListLayout {
  readonly hasHeader: boolean;
  /** The header's names are not known ones, so its columns are taken by their places. */
  readonly isGuess: boolean;
  private readonly columns: Columns;
  /** Tabs, commas and spaces may be mixed in a file. `;` and `|` may be part of an id, so the first line decides. */
  private readonly separators: readonly string[];

  /** `sample` is the file's first lines with data. */
  constructor(
    private readonly kind: ListKind,
    sample: readonly string[],
    { header, separator, column }: ListOptions,
  ) {
    const firstMark = /[\t,;|]/.exec(withoutQuoted(withoutComment(sample[0] ?? '')).trim())?.[0];
    this.separators = separator ? [separator] : firstMark === ';' || firstMark === '|' ? [firstMark] : ['\t', ','];
    const [first = [], ...rest] = sample.map((line) => this.split(line).cells ?? []);
    const named = first.map((name) => fieldNamed(name, kind, column));
    const ids = kind === 'edges' ? (['from', 'to'] as const) : (['id'] as const);
    const isKnown = ids.every((id) => named.includes(id));
    this.hasHeader = header ?? (isKnown || named[2] === 'weight' || looksLikeHeader(first, rest, ids.length));
    this.isGuess = this.hasHeader && !isKnown && header === undefined;

    const columns: (keyof GraphFields | undefined)[] = isKnown ? named : [...ids, ...named.slice(ids.length)];
    // The weight or value needs no known name, or none at all, if it is in its usual place and nothing follows.
    const last = PLACES[kind].at(-1);
    if (!columns.includes(last) && columns.length <= ids.length + 1) columns[ids.length] ??= last;
    this.columns = this.hasHeader ? columns : PLACES[kind];
  }

  fieldsOf(line: string): GraphFields {
    const { columns } = this;
    const { cells, text, mark } = this.split(line);
    if (cells === undefined)
      throw new Rejection('bad_row', 'The line has a quote that is not closed where its cell ends.');
    if (cells.slice(columns.length).some((cell) => /\S/.test(cell))) {
      const isLabel = columns.length === 2 && columns[1] === 'value' && !text.startsWith('"');
      if (isLabel)
        return { id: cells[0], value: text.trimStart().slice(cells[0]!.trimStart().length + (mark?.length ?? 0)) };
      throw new Rejection('bad_row', `The line has ${cells.length} cells, and at most ${columns.length} fit.`);
    }
    const fields: GraphFields = {};
    columns.forEach((field, at) => field !== undefined && (fields[field] ??= cells[at]));
    return fields;
  }

  private split(line: string): { cells: string[] | undefined; text: string; mark: string | undefined } {
    const text = withoutComment(line);
    const bare = withoutQuoted(text).trim();
    const isSpaced = this.kind === 'vertices' && NUMBER_THEN_SPACE.test(bare);
    const mark = isSpaced ? undefined : this.separators.find((one) => one !== ' ' && bare.includes(one));
    if (mark === undefined) return { cells: splitAtSpaces(text.trim()), text, mark };
    // Tabs are white space too, so a run of them may only be alignment, unless a header gives each cell a meaning.
    const cells = splitCells(mark === '\t' && !this.hasHeader ? text.trim().replace(/\t+/g, mark) : text, mark);
    return { cells: cells === 'open' ? undefined : cells, text, mark };
  }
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
  return text.includes('"') ? text.replace(/"[^"]*"/g, (quoted) => '_'.repeat(quoted.length)) : text;
}

/** A `#` that touches the next word may start an id, as in `alice #topic`, so it must stand alone. */
function withoutComment(line: string): string {
  const at = line.includes('#') ? withoutQuoted(line).search(/\s#(\s|$)/) : -1;
  return at < 0 ? line : line.slice(0, at).trimEnd();
}

/** Words above ids that are all numbers. */
function looksLikeHeader(first: readonly string[], rest: readonly string[][], idCount: number): boolean {
  const isWord = (cell: string): boolean => /^\p{L}\D+\d?$/u.test(cell.trim());
  const isNumber = (cell: string): boolean => /^(null)?$/i.test(cell.trim()) || !Number.isNaN(parseNumber(cell.trim()));
  const isNumbered = (cells: string[]): boolean => cells.slice(0, idCount).every(isNumber);
  return first.length >= 2 && first.every(isWord) && rest.length > 0 && rest.every(isNumbered);
}
