// Headers whose columns show only in the rows below them.
import { closed, spaced, splitAtSpaces, type Dialect } from './dialect.js';
import { aligned, columnsUnder, wordsOf } from './fixed-width.js';

type FieldNamed = (name: string) => string | undefined;

/** Aligned tables are for reading on a screen, so a longer line is not searched for columns. */
export const MAX_ALIGNED_CHARS = 4000;

/** Reads a header that has only white space between its names, if the rows below agree with it. */
export function splitPadded(
  header: string,
  ruler: string,
  rows: readonly string[],
  fieldNamed: FieldNamed,
): [Dialect, string[]] | undefined {
  const text = joinNames(header, fieldNamed);
  const words = withRowNames(splitAtSpaces(text.trim()) ?? [], rows, { split: (row) => splitAtSpaces(row.trim()) });
  const counts = rows.map((row) => splitAtSpaces(row.trim())?.length);
  const isPadded = (line: string): boolean => /^\s|\s\s|\t/.test(line);
  const hasRuler = /^[-= ]+$/.test(ruler) && wordsOf(ruler).length >= 2;
  const isEven = counts.every((count) => count === words.length);
  // Where some names are far apart, those with one space between them may be one name, as in CREATED AT.
  const mayBeAligned = hasRuler
    ? rows.length === 0 || rows.some(isPadded)
    : rows.some(isPadded) && /\S \S/.test(text) && /\S {2}/.test(text);
  if (isEven && !mayBeAligned) return [spaced(words.length), words];

  const isShort = rows.every((row) => row.length <= MAX_ALIGNED_CHARS);
  const columns = hasRuler
    ? wordsOf(ruler)
    : isShort && [text, ...rows].some(isPadded)
      ? columnsUnder(text, rows)
      : undefined;
  const dialect = columns && aligned(columns);
  const names = closed(dialect?.split(text));
  const isMost = (count: number): boolean => 2 * count >= rows.length;
  if (names && isMost(rows.filter((row) => dialect!.split(row) !== undefined).length)) return [dialect!, names];
  const fitting = counts.filter((count) => count === words.length).length;
  const single = rows.filter((row) => /^[^\s,;|]+$/.test(row)).length;
  return (fitting > 0 || hasRuler) && isMost(fitting + single) ? [spaced(words.length), words] : undefined;
}

/** The same within Stata's box. */
export function splitListing(
  header: string,
  ruler: string,
  rows: readonly string[],
  fieldNamed: FieldNamed,
): [Dialect, string[]] | undefined {
  const unboxed = (line: string): string => line.replaceAll('|', ' ');
  const [dialect, names] = splitPadded(unboxed(header), unboxed(ruler), rows.map(unboxed), fieldNamed) ?? [];
  return dialect && [{ ...dialect, split: (line) => dialect.split(unboxed(line)) }, names!];
}

/** Joins the words of a name such as CARD NUMBER, so that it is one column. No place in the line moves. */
function joinNames(header: string, fieldNamed: FieldNamed): string {
  return header.replace(/(?<!\S)(\S+) (?=(\S+))/g, (start, word: string, next: string) =>
    fieldNamed(`${word}_${next}`) === undefined ? start : `${word}_`,
  );
}

/** R's write.table starts each row with its quoted number, and gives that column no name. */
export function withRowNames(names: string[], rows: readonly string[], dialect: Pick<Dialect, 'split'>): string[] {
  const hasName = (row: string): boolean =>
    /^"\d+"/.test(row) && closed(dialect.split(row))?.length === names.length + 1;
  const numbers = new Set(rows.map((row) => /^"\d+"/.exec(row)?.[0]));
  const isNamed = rows.length > 0 && numbers.size === rows.length && rows.every(hasName);
  return isNamed && rows.some((row) => !/[,;\t]("")?$/.test(row)) ? ['', ...names] : names;
}
