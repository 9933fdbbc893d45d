import { quoted } from '../../decode/values.js';
import { fieldNamed, parseNumber, type GraphColumn, type GraphFields, type ListKind } from './events.js';

export type Columns = readonly (keyof GraphFields | undefined)[];

/** The cells of a file's first lines. */
type Sample = readonly (readonly string[])[];

export const PLACES = { edges: ['from', 'to', 'weight'], vertices: ['id', 'value'] } as const;
const IDS = { edges: ['from', 'to'], vertices: ['id'] } as const;
/** `node1 node2` is a usual header, and as usual a first edge. */
const NUMBERED_ID = /^(node|vertex|id)[\s_-]?\d+$/i;

/** Whether the first line is a header. A `likely` one deserves a warning, since it could be data. */
export function findHeader(kind: ListKind, sample: Sample, own: readonly GraphColumn[] = []): 'sure' | 'likely' | 'no' {
  const [first = [], ...rest] = sample.map((cells) => cells.map((cell) => cell.trim()));
  const named = namedColumns(kind, first, own);
  if (first.some((name) => fieldNamed(name, kind, own) !== fieldNamed(name, kind))) return 'sure';
  if (!IDS[kind].every((id) => named.includes(id))) {
    return named[2] === 'weight' || isAboveNumbers(first, rest, IDS[kind].length) ? 'likely' : 'no';
  }
  if (named.includes(PLACES[kind].at(-1)) || named.includes('op')) return 'sure';
  if (first.length === PLACES[kind].length && isNumber(first.at(-1)!)) return 'no';
  const cells = rest.filter((row) => row.join() !== first.join()).flat();
  if (NUMBERED_ID.test(first[0]!) && cells.some((cell) => NUMBERED_ID.test(cell))) return 'no';
  return rest.length === 0 || cells.some((cell) => cell !== '' && first.includes(cell)) ? 'likely' : 'sure';
}

/** How many fields a line names. None, if it holds a number. */
export function countNames(kind: ListKind, cells: readonly string[], own: readonly GraphColumn[] = []): number {
  if (cells.some((cell) => isNumber(cell.trim()))) return 0;
  return new Set(namedColumns(kind, cells, own).filter((field) => field !== undefined)).size;
}

/** The field of each column under a header. Those that it does not name are taken by their places. */
export function columnsUnder(kind: ListKind, [first = [], ...rest]: Sample, own: readonly GraphColumn[] = []): Columns {
  const columns = namedColumns(kind, first, own);
  if (kind === 'vertices' && !columns.includes('id')) columns[0] = 'id';
  for (const id of IDS[kind].filter((id) => !columns.includes(id)))
    columns[[...columns, undefined].indexOf(undefined)] = id;

  // The weight or value needs no known name, or none at all, if it is in its usual place and nothing follows.
  const [last, at] = [PLACES[kind].at(-1), IDS[kind].length];
  const cells = rest.flatMap((row) => row[at]?.trim() || []);
  const isText = kind === 'edges' && first.length > at && cells.length > 0 && !cells.some(isNumber);
  if (!columns.includes(last) && columns.length <= at + 1 && !isText) columns[at] ??= last;
  return columns;
}

/** A warning, if the weight or value may be in a column that is not read. */
export function unreadColumns(kind: ListKind, names: readonly string[], columns: Columns): string | undefined {
  const last = PLACES[kind].at(-1);
  const unread = names.filter((name, at) => columns[at] === undefined && name.trim() !== '');
  if (columns.includes(last) || unread.length === 0) return undefined;
  return `has columns that are ignored: ${unread.map((name) => quoted(name)).join(', ')}. If one is the ${last}, add --column ${last}=NAME.`;
}

function namedColumns(kind: ListKind, names: readonly string[], own: readonly GraphColumn[]): Columns[number][] {
  const named = names.map((name) => fieldNamed(name, kind, own));
  if (!named.includes('from') || named.includes('to')) return named;
  // In a table such as `id, name, parent_id` the row itself is the child.
  const placeOf = (key: string): number =>
    names.findIndex((name, at) => !named[at] && name.trim().toLowerCase() === key);
  const child = [placeOf('id'), placeOf('name')].find((at) => at >= 0);
  return child === undefined ? named : named.with(child, 'to');
}

/** Words above ids that are all numbers. */
function isAboveNumbers(first: readonly string[], rest: Sample, idCount: number): boolean {
  const isWord = (cell: string): boolean => /^\p{L}\D+\d?$/u.test(cell);
  const isNumbered = (cells: readonly string[]): boolean =>
    cells.slice(0, idCount).every((cell) => /^(null)?$/i.test(cell) || isNumber(cell));
  return first.length >= 2 && first.every(isWord) && rest.length > 0 && rest.every(isNumbered);
}

export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell)) || /^[+-]?[\d.]+,[\d.,]+$/.test(cell);
}
