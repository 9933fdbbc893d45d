import { unsupported } from '../source/bytes.js';
import { isTooLarge, type SourceText } from '../source/lines.js';
import { closed, delimited, SEPARATORS, type Dialect } from './dialect.js';
import { frameOf, isRemark, isRowOfTypes } from './frame.js';
import { MAX_ALIGNED_CHARS, splitListing, splitPadded, withRowNames } from './padded-header.js';

/** One way to read a line as a header. */
export interface Header {
  readonly line: number;
  readonly dialect: Dialect;
  /** The names of the columns. An index of rows has an empty one. */
  readonly names: readonly string[];
  /** How many different fields those stand for. */
  readonly fieldCount: number;
  /** Whether a ruler below it marks the columns, as shells print one. */
  readonly isRuled: boolean;
}

export interface HeaderSearch {
  readonly separator: string | undefined;
  fieldNamed(this: void, name: string): string | undefined;
}

/** A query that a shell has echoed names the columns too. */
const QUERY = /^\s*(\d+\s+)?(select|with)\s+\S+.*(\sfrom\s|,\s*$|;\s*$)|^\s*(\d+\s+)?select\s+\w+\s*,|^\s*(->|\.{3}>)/i;
/** SQL*Plus heads a column that was glued together with its expression: CARD||','||BALANCE. */
const CONCATENATION = /\|\|'(.)'\|\|/g;
const PADDED = /^[^,;|│]*\s[^,;|│]+$/;
/** Stata's `list` draws a box around aligned columns, and numbers the rows to its left. */
const STATA_LISTING = /^ {1,20}\|[^|]{1,4000}\|\s*$/;

/** Finds the header among a file's first lines: the first that names two fields, or else the one that comes nearest. */
export function findHeader(lines: readonly SourceText[], search: HeaderSearch): Header | undefined {
  const others: Header[] = [];
  for (const [at, { text }] of lines.entries()) {
    if (frameOf(text) !== undefined || isTooLarge(text) || QUERY.test(text.slice(0, MAX_ALIGNED_CHARS))) continue;
    const header = headerAt(lines.slice(at), search);
    // A title has spaces between its words too, so such a line is the header only if no other is.
    if (header.fieldCount >= 2 && (header.isRuled || header.dialect.separator !== undefined)) return header;
    others.push(header);
  }
  const rank = ({ fieldCount, isRuled }: Header): number => 2 * Math.min(fieldCount, 2) + Number(isRuled);
  const unknown = ({ names, fieldCount }: Header): number => (fieldCount < 2 ? 0 : names.length - fieldCount);
  return others.sort((a, b) => rank(b) - rank(a) || unknown(a) - unknown(b) || a.line - b.line)[0];
}

/** The best way to read the first of the lines as a header. */
export function headerAt([first, ...below]: readonly SourceText[], search: HeaderSearch): Header {
  const text = first!.text.replace(CONCATENATION, '$1').replaceAll('\f', '');
  // DuckDB prints the columns' types between their names and the ruler.
  const [next = '', afterNext = ''] = below.slice(0, 2).map((line) => line.text);
  const under = next.includes('│') && isRowOfTypes(next.split('│')) ? afterNext : next;
  const ruler = frameOf(under) === 'ruler' ? under : '';
  const ruledColumns = ruler.match(/[-=─━═]+/g)?.length ?? 0;
  const headerOf = (dialect: Dialect, cells: readonly string[] = []): Header => {
    const names = bareNames(cells, search);
    const fieldCount = new Set(names.flatMap((name) => search.fieldNamed(name) ?? [])).size;
    const isRuled = ruledColumns >= 2 && ruledColumns === names.length;
    return { line: first!.line, dialect, names, fieldCount, isRuled };
  };
  const rows = (): string[] =>
    below
      .map((line) => line.text)
      .filter((row) => !frameOf(row) && !isRemark(row) && !isRowOfTypes(row.trim().split(/\s+/)));

  const present = SEPARATORS.filter((separator) => separator === ',' || text.includes(separator));
  const candidates = (search.separator === undefined ? present : [search.separator]).map((separator) => {
    const dialect = delimited(separator, text);
    const cells = closed(dialect.split(text)) ?? [];
    return headerOf(dialect, text.startsWith('"') ? withRowNames(cells, rows(), dialect) : cells);
  });
  // Tabs are padding only above a ruler, as SQL*Plus writes them.
  const isPadded = text.length <= MAX_ALIGNED_CHARS && PADDED.test(text) && (ruledColumns >= 2 || !text.includes('\t'));
  const split = isPadded ? splitPadded : STATA_LISTING.test(text) ? splitListing : undefined;
  const padded = search.separator === undefined ? split?.(text, ruler, rows(), search.fieldNamed) : undefined;
  if (padded !== undefined) candidates.unshift(headerOf(...padded));
  return candidates.sort(bestFirst)[0]!;
}

/** Where two readings of a line name as many fields, the ruler decides, and else the separator that gives more cells. */
function bestFirst(a: Header, b: Header): number {
  const size = ({ names, dialect, isRuled }: Header): number =>
    isRuled || dialect.separator === undefined ? 0 : names.length;
  return b.fieldCount - a.fieldCount || Number(b.isRuled) - Number(a.isRuled) || size(b) - size(a);
}

/** SQL*Plus folds rows that are wider than its line. Their second halves would be read as rows of their own. */
export function refuseFoldedTable(file: string, lines: readonly SourceText[], header: Header): void {
  const [ruler, more, second] = lines.filter(({ line }) => line > header.line).map(({ text }) => text);
  const isPlainRuler = (text = ''): boolean => /^[- ,]+$/.test(text) && frameOf(text) === 'ruler';
  if (isPlainRuler(ruler) && isPlainRuler(second) && /^[\sA-Z_,]+$/.test(more!) && !frameOf(more!)) {
    throw unsupported(file, 'its rows are folded over several lines. Raise the LINESIZE, or use SET MARKUP CSV ON.');
  }
}

/** Trims names, and drops the table's name that Hive puts before each, and SQL's brackets. */
function bareNames(cells: readonly string[], { fieldNamed }: HeaderSearch): string[] {
  const names = cells.map((cell) => cell.trim().replace(/^#\s*/, ''));
  if (names.some((name) => fieldNamed(name) !== undefined)) return names;
  const isQualified = names.every((name) => /^\w+\.\D/.test(name));
  return names.map((name) => (isQualified ? name.replace(/^\w+\./, '') : name).replace(/^[[`](.*)[\]`]$/, '$1'));
}
