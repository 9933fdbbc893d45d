// Turns the fields of an edge or a vertex, from a file or a topic, into an event.
import { messageText } from '../../decode/formats.js';
import { parseJsonObject } from '../../decode/json.js';
import { NumberText, quoted, textOf } from '../../decode/values.js';
import { Rejection } from '../../errors.js';
import type { GraphEvent } from '../../graph/events.js';
import type { Fields } from '../table/schema.js';
import { GraphNames, type GraphField } from './names.js';

export type GraphFields = Fields<GraphField>;

const NUMERAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const MAX_KNOWN_SHAPES = 100;

/** Picks the fields of JSON objects. Among edges, an object may also be a vertex. */
export class ObjectFields {
  /** The key of each field, for each list of keys that objects have had. */
  private readonly shapes = new Map<string, readonly (readonly [GraphField, string])[]>();

  constructor(
    private readonly names: GraphNames,
    private readonly vertexNames: GraphNames,
  ) {}

  of(object: Readonly<Record<string, unknown>>): GraphFields {
    const keys = Object.keys(object);
    const id = JSON.stringify(keys);
    const shape = this.shapes.get(id) ?? this.shapeOf(keys);
    if (this.shapes.size < MAX_KNOWN_SHAPES) this.shapes.set(id, shape);
    const fields: GraphFields = {};
    for (const [field, key] of shape) fields[field] = object[key];
    return fields;
  }

  private shapeOf(keys: readonly string[]): [GraphField, string][] {
    const places = this.names.placesIn(keys);
    const hasEnd = keys.map(this.names.fieldNamed).some((field) => field === 'from' || field === 'to');
    const isVertex = keys.includes('id') && !hasEnd && (keys.includes('value') || !places.has('from'));
    const picked = isVertex
      ? [...this.vertexNames.placesIn(keys), ...[...places].filter(([field]) => field === 'op')]
      : [...places];
    if (keys.includes('data')) picked.push(['data', keys.indexOf('data')]);
    return picked.map(([field, place]) => [field, keys[place]!]);
  }
}

const messageFields = new ObjectFields(new GraphNames('edges'), new GraphNames('vertices'));

export function decodeEdgeMessage(value: Buffer | null): GraphEvent {
  if (value === null || value.length === 0) {
    throw new Rejection('no_value', 'The record has no value. To remove an edge, send it with "op":"retract".');
  }
  return readGraphEvent(messageFields.of(parseJsonObject(messageText(value))));
}

export function readGraphEvent(fields: GraphFields): GraphEvent {
  const op = textOf(fields.op, 'op', 'bad_op') as 'retract';
  if (isVertex(fields)) return { id: readId(fields.id, 'id'), value: readValue(fields.value), op };
  const edge = {
    from: readId(fields.from, 'from'),
    to: readId(fields.to, 'to'),
    weight: readWeight(fields.weight),
    op,
  };
  const key = readId(fields.key, 'key');
  const data = fields.data instanceof NumberText ? readValue(fields.data) : fields.data;
  return { ...edge, ...(key !== '' && { key }), ...(data !== undefined && { data }) };
}

export function isVertex(fields: GraphFields): boolean {
  return 'id' in fields || 'value' in fields;
}

/** Parses a plain decimal, or gives NaN. `Number` alone would take empty text, hexadecimal and Infinity. */
export function parseNumber(text: string): number {
  return NUMERAL.test(text) ? Number(text) : NaN;
}

/** Whether a cell is a number, with a decimal point or comma. */
export function isNumber(cell: string): boolean {
  return NUMERAL.test(cell) || /^[+-]?[\d.]+,[\d.,]+$/.test(cell);
}

export function readId(value: unknown, field: string): string {
  const text = textOf(value, `field "${field}"`, 'bad_id');
  if (!(value instanceof NumberText) || /^-?\d+$/.test(text)) return text.normalize();
  if (Number.isSafeInteger(Number(text))) return String(Number(text));
  throw new Rejection(
    'bad_id',
    `"${field}" is a number with a fraction, or one that has lost digits. Write it as text.`,
  );
}

function readWeight(value: unknown): number | undefined {
  const text = textOf(value, 'weight', 'bad_weight');
  const weight = text === '' ? undefined : parseNumber(text);
  if (Number.isNaN(weight)) throw new Rejection('bad_weight', `The weight ${quoted(text)} is not a number.`);
  return weight;
}

/** Reads a vertex's value. A number stays text where a float might lose its digits. */
function readValue(value: unknown): unknown {
  if (typeof value === 'string') return value.trim() || undefined;
  if (!(value instanceof NumberText)) return value;
  const number = Number(value.text);
  const isExact = String(number) === value.text || (Number.isFinite(number) && value.text.length <= 15);
  return isExact ? number : value.text;
}
