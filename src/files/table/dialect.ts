/** A line's cells. It is 'open' if the line ends within quotes, and undefined if it does not fit the dialect. */
export type Cells = string[] | 'open' | undefined;

/** How the lines of a table are split into cells. */
export interface Dialect {
  /** What to call such text, as in "comma-separated". */
  readonly name: string;
  /** What stands between cells, if one character always does. */
  readonly separator?: string | undefined;
  /** Whether cells are known by where they stand, so that an empty one at the end leaves no trace. */
  readonly isAligned?: boolean;
  /** What is wrong with a line that cannot be split, as a sentence. */
  readonly fault: string;
  split(text: string): Cells;
}

/** Hive's own separator and the bars of box drawings come last. */
export const SEPARATORS = [',', ';', '\t', '|', '\x01', '│', '║'];
export const OPEN_QUOTE = 'The row has a quote that is not closed where its cell ends.';
const NAMES: Readonly<Record<string, string>> = { ',': 'comma', ';': 'semicolon', '\t': 'tab', '|': 'pipe' };
const SPACED_CELL = /\s*(?:"((?:[^"]|"")*)"(?!\S)|([^\s"]\S*))/y;

/** Cells between separators. A sample line shows whether they are in a box, or in SQL's single quotes. */
export function delimited(separator: string, sample = ''): Dialect {
  const dialect = { name: `${NAMES[separator] ?? 'character'}-separated`, separator, fault: OPEN_QUOTE };
  if ('|│║'.includes(separator) && isBoxed(sample.trim(), separator)) {
    // Polars dots the bars between its columns.
    return {
      ...dialect,
      name: 'boxed',
      split: (text) => splitBoxed(text.trim().replaceAll('┆', separator), separator),
    };
  }
  if (sample.startsWith("'") && sample.includes(`'${separator}`) && !sample.includes('"')) {
    return { ...dialect, split: (text) => closed(splitCells(text, separator, "'")) };
  }
  // MySQL and Spark write a quote within quotes as \".
  const retry = (text: string): Cells => closed(splitCells(text.replaceAll('\\"', '""'), separator));
  return { ...dialect, split: (text) => splitCells(text, separator) ?? retry(text) };
}

/** Cells between runs of white space. An empty cell leaves no trace, so a row has all its cells or only the first. */
export function spaced(width: number): Dialect {
  return {
    name: 'space-separated',
    fault: `The row cannot be split at its spaces into ${width} cells.`,
    split(text) {
      const cells = splitAtSpaces(text.trim());
      return cells?.length === width || cells?.length === 1 ? cells : undefined;
    },
  };
}

/** Splits one row into cells, as RFC 4180 says. */
export function splitCells(text: string, separator: string, quote = '"'): Cells {
  if (!text.includes(quote)) return splitPlain(text, separator);
  const cells: string[] = [];
  for (let at = 0; ; at++) {
    const start = skipSpaces(text, at, separator);
    if (text[start] === quote) {
      let close = text.indexOf(quote, start + 1);
      while (close >= 0 && text[close + 1] === quote) close = text.indexOf(quote, close + 2);
      if (close < 0) return 'open';
      cells.push(text.slice(start + 1, close).replaceAll(quote + quote, quote));
      at = skipSpaces(text, close + 1, separator);
      if (at < text.length && text[at] !== separator) return undefined;
    } else {
      const end = text.indexOf(separator, at);
      cells.push(text.slice(at, (at = end < 0 ? text.length : end)));
    }
    if (at === text.length) return cells;
  }
}

/** Splits trimmed text at white space outside quotes. */
export function splitAtSpaces(text: string): string[] | undefined {
  if (!text.includes('"')) return text.split(/\s+/);
  const cells: string[] = [];
  for (SPACED_CELL.lastIndex = 0; SPACED_CELL.lastIndex < text.length;) {
    const match = SPACED_CELL.exec(text);
    if (match === null) return undefined;
    cells.push(match[1]?.replaceAll('""', '"') ?? match[2]!);
  }
  return cells;
}

/** The cells of a line that must be a whole row. */
export function closed(cells: Cells): string[] | undefined {
  return cells === 'open' ? undefined : cells;
}

/** For a short row this is three times as fast as `split`, which calls out of compiled code. */
function splitPlain(text: string, separator: string): string[] {
  let end = text.indexOf(separator);
  if (end < 0) return [text];
  const first = end;
  end = text.indexOf(separator, first + 1);
  // Pushing makes room for 16 more cells, which a row of two would waste.
  const cells = [text.slice(0, first), text.slice(first + 1, end < 0 ? text.length : end)];
  while (end >= 0) {
    const start = end + 1;
    end = text.indexOf(separator, start);
    cells.push(text.slice(start, end < 0 ? text.length : end));
  }
  return cells;
}

function isBoxed(text: string, bar: string): boolean {
  return text.length > 1 && text.startsWith(bar) && text.endsWith(bar);
}

function splitBoxed(text: string, bar: string): Cells {
  if (!isBoxed(text, bar)) return text.includes(bar) ? undefined : [text];
  return closed(splitCells(text.slice(1, -1), bar)) ?? splitPlain(text.slice(1, -1), bar);
}

function skipSpaces(text: string, from: number, separator: string): number {
  let at = from;
  while (text[at] !== separator && (text[at] === ' ' || text[at] === '\t')) at++;
  return at;
}
