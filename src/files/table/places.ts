// Tables whose columns the user gives by their places, as in --column card=1, or --column card=1-16 for characters.
import { quoted } from '../../decode/values.js';
import { UsageError } from '../../errors.js';
import { displayName, unsupported } from '../source/bytes.js';
import { closed, delimited, SEPARATORS, spaced, splitAtSpaces, type Dialect } from './dialect.js';
import { aligned, cutAt, filledSpans } from './fixed-width.js';
import { frameOf, isRemark } from './frame.js';
import type { Head, Layout, Schema } from './schema.js';

const PLACE = /^(\d{1,5})(?:-(\d{1,5}))?$/;
const GROUPED_CARD = /(?<!\S)(\d{4} ){3}\d{4}/;

export function isPlace(name: string): boolean {
  return PLACE.test(name);
}

/** The layout that the --column options give. Undefined if they give names. */
export function layoutByPlaces<Field extends string>(
  head: Head,
  schema: Schema<Field, unknown>,
): Layout<Field> | undefined {
  const { mappings } = schema;
  if (mappings.length === 0 || !mappings.every(([, name]) => isPlace(name))) return undefined;
  const lines = head.lines.filter(({ text }) => frameOf(text) === undefined && !isRemark(text));
  const texts = lines.map(({ text }) => text);
  const places = mappings.map(([, name]) => name.split('-').map(Number) as [number, number?]);
  const isCut = places.some(([, end]) => end !== undefined);
  const dialect = isCut
    ? cutAt(places.map(([start, end = start]) => ({ start: start - 1, end })))
    : dialectOf(texts, head);
  const [first = [], ...rest] = texts.map((text) => closed(dialect.split(text))?.map((cell) => cell.trim()) ?? []);
  const width = Math.max(usualLength([first, ...rest]), first.length);
  if (!isCut && head.hasHeader !== false && areNames(mappings, first, head)) return undefined;

  if (places.some(([start, end = start]) => start < 1 || end < start)) {
    throw new UsageError('--column counts places from 1, as in card=1, or card=1-16 for a range of characters.');
  }
  const lacking = schema.requiredFields.find(
    (field) =>
      !mappings.some(([mapped]) => mapped === field) && !head.folderNames.map(schema.fieldNamed).includes(field),
  );
  if (lacking !== undefined) throw new UsageError(`Give the place of the ${lacking} too, as in --column ${lacking}=1.`);
  const columns = mappings.map(([field], at) => [field, isCut ? at : places[at]![0] - 1] as const);
  const beyond = columns.find(([, place]) => rest.concat([first]).every((cells) => cells.length <= place));
  if (beyond !== undefined) {
    throw unsupported(head.path, `it has no column ${beyond[1] + 1}, where --column puts the ${beyond[0]}.`);
  }
  const idsOf = (cells: readonly string[]): string[] =>
    columns.flatMap(([field, place]) => (schema.idFields.includes(field) ? (cells[place] ?? []) : []));
  const hasHeader = head.hasHeader ?? isAboveIds(idsOf(first), rest.flatMap(idsOf));
  if (hasHeader && head.hasHeader === undefined) {
    const start = `${displayName(head.path)} starts with ${quoted(texts[0]!)}`;
    head.warn(`${start}, which is taken for a header. If it is data, add --no-header.`);
  }
  return {
    dialect,
    columns,
    width: Math.max(width, ...columns.map(([, place]) => place + 1)),
    afterLine: hasHeader ? lines[0]!.line : head.lines[0]!.line - 1,
    names: hasHeader ? first : undefined,
  };
}

/** Whether the numbers are names in a header after all, such as years, or the 0, 1, 2 that pandas writes. */
function areNames(
  mappings: Schema<string, unknown>['mappings'],
  first: readonly string[],
  { hasHeader }: Head,
): boolean {
  if (!mappings.every(([, name]) => first.includes(name))) return false;
  return hasHeader === true || mappings.some(([, name]) => name === '0' || Number(name) > first.length);
}

/** Whether the first ids are words, and those below them have digits. */
function isAboveIds(first: readonly string[], rest: readonly string[]): boolean {
  const isName = (cell: string): boolean => /^\p{L}\D*$/u.test(cell);
  const isCardName = (cell: string): boolean => /^card[\s_-]?(number)?$/i.test(cell);
  return (
    first.every(isName) &&
    (first.some(isCardName) || 2 * rest.filter((id) => /\d/.test(id)).length >= Math.max(rest.length, 1))
  );
}

function dialectOf(texts: readonly string[], { separator, path }: Head): Dialect {
  const countOf = (one: string): number => texts.filter((text) => text.includes(one)).length;
  // A comma may be a decimal mark, so any other separator goes first where it is as common.
  const [usual] = SEPARATORS.toReversed().sort((a, b) => countOf(b) - countOf(a));
  if (separator !== undefined || countOf(usual!) > 0) return delimited(separator ?? usual!, texts[0]);
  if (texts.some((text) => GROUPED_CARD.test(text))) {
    throw unsupported(
      path,
      'its spaces may lie between columns or within cards. Give ranges of characters, as in --column card=1-19.',
    );
  }
  const counts = texts.map((text) => splitAtSpaces(text.trim())?.length ?? 0);
  const [width, spans] = [Math.max(1, ...counts), filledSpans(texts)];
  return spans.length >= width && counts.some((count) => count < width) ? aligned(spans) : spaced(width);
}

function usualLength(rows: readonly (readonly string[])[]): number {
  return rows.map((cells) => cells.length).sort((a, b) => a - b)[Math.floor(rows.length / 2)]!;
}
