import { quoted } from '../../decode/values.js';
import { fieldNamed, parseNumber, type GraphFields, type ListKind, type Mappings } from './events.js';

/** The field that each column holds, or undefined for a column that is ignored. */
export type FieldOrder = readonly (keyof GraphFields | undefined)[];

/** The cells of a file's first lines, from which its layout is inferred. */
type Sample = readonly (readonly string[])[];

/** The columns of a file without a header, in order. */
export const POSITIONS = { edges: ['from', 'to', 'weight'], vertices: ['id', 'value'] } as const;
const IDS = { edges: ['from', 'to'], vertices: ['id'] } as const;
/** A name such as `node1`. The line `node1 node2` is as often a first edge as a header. */
const NUMBERED_ID = /^(node|vertex|id)[\s_-]?\d+$/i;

/** Whether the first line is a header. A `likely` one deserves a warning, since it could be data. */
export function findHeader(kind: ListKind, sample: Sample, mappings: Mappings = []): 'sure' | 'likely' | 'no' {
  const [first = [], ...rest] = sample.map((cells) => cells.map((cell) => cell.trim()));
  const named = namedColumns(kind, first, mappings);
  if (first.some((name) => fieldNamed(name, kind, mappings) !== fieldNamed(name, kind))) return 'sure';
  if (!IDS[kind].every((id) => named.includes(id))) {
    return named[2] === 'weight' || isAboveNumbers(first, rest, IDS[kind].length) ? 'likely' : 'no';
  }
  if (named.includes(POSITIONS[kind].at(-1)) || named.includes('op')) return 'sure';
  if (first.length === POSITIONS[kind].length && isNumber(first.at(-1)!)) return 'no';
  const cells = rest.filter((row) => row.join() !== first.join()).flat();
  if (NUMBERED_ID.test(first[0]!) && cells.some((cell) => NUMBERED_ID.test(cell))) return 'no';
  return rest.length === 0 || cells.some((cell) => cell !== '' && first.includes(cell)) ? 'likely' : 'sure';
}

/** Counts the fields that a line names. A line with a number in it is data, and names none. */
export function countNames(kind: ListKind, cells: readonly string[], mappings: Mappings = []): number {
  if (cells.some((cell) => isNumber(cell.trim()))) return 0;
  return new Set(namedColumns(kind, cells, mappings).filter((field) => field !== undefined)).size;
}

/** Maps each column of a file with a header to a field. A field that the header does not name goes by position. */
export function columnsUnder(kind: ListKind, [first = [], ...rest]: Sample, mappings: Mappings = []): FieldOrder {
  const columns = namedColumns(kind, first, mappings);
  if (kind === 'vertices' && !columns.includes('id')) columns[0] = 'id';
  for (const id of IDS[kind].filter((id) => !columns.includes(id)))
    columns[[...columns, undefined].indexOf(undefined)] = id;

  // The weight or value needs no known name, or none at all, if it is in its usual place and nothing follows.
  const [last, at] = [POSITIONS[kind].at(-1), IDS[kind].length];
  const cells = rest.flatMap((row) => row[at]?.trim() || []);
  const isText = kind === 'edges' && first.length > at && cells.length > 0 && !cells.some(isNumber);
  if (!columns.includes(last) && columns.length <= at + 1 && !isText) columns[at] ??= last;
  return columns;
}

/** A warning, if the weight or value may be in a column that is not read. */
export function unreadColumns(kind: ListKind, names: readonly string[], columns: FieldOrder): string | undefined {
  const last = POSITIONS[kind].at(-1);
  const unread = names.filter((name, at) => columns[at] === undefined && name.trim() !== '');
  if (columns.includes(last) || unread.length === 0) return undefined;
  return `has columns that are ignored: ${unread.map((name) => quoted(name)).join(', ')}. If one is the ${last}, add --column ${last}=NAME.`;
}

function namedColumns(kind: ListKind, names: readonly string[], mappings: Mappings): FieldOrder[number][] {
  const named = names.map((name) => fieldNamed(name, kind, mappings));
  if (!named.includes('from') || named.includes('to')) return named;
  // In a table such as `id, name, parent_id` the row itself is the child.
  const placeOf = (key: string): number =>
    names.findIndex((name, at) => !named[at] && name.trim().toLowerCase() === key);
  const child = [placeOf('id'), placeOf('name')].find((at) => at >= 0);
  return child === undefined ? named : named.with(child, 'to');
}

/** Whether the first line is all words while the ids below it are all numbers, which suggests a header. */
function isAboveNumbers(first: readonly string[], rest: Sample, idCount: number): boolean {
  const isWord = (cell: string): boolean => /^\p{L}\D+\d?$/u.test(cell);
  const isNumbered = (cells: readonly string[]): boolean =>
    cells.slice(0, idCount).every((cell) => /^(null)?$/i.test(cell) || isNumber(cell));
  return first.length >= 2 && first.every(isWord) && rest.length > 0 && rest.every(isNumbered);
}

export function isNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell)) || /^[+-]?[\d.]+,[\d.,]+$/.test(cell);
}
