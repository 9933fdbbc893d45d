import { parseJsonObject } from '../../decode/json.js';
import { messageText } from '../../decode/formats.js';
import { NumberText, quoted, textOf } from '../../decode/values.js';
import { Rejection, UsageError } from '../../errors.js';
import type { GraphEvent } from '../../graph/events.js';

export type ListKind = 'edges' | 'vertices';

/** The fields of an edge or a vertex, as they were written. */
export type GraphFields = Partial<Record<'from' | 'to' | 'weight' | 'op' | 'id' | 'value', unknown>>;

const NAMES: Record<ListKind, readonly (readonly [keyof GraphFields, RegExp])[]> = {
  edges: [
    ['from', /^(from|source|src|parent|manager|(node|vertex|id)1)(node|vertex)?(id)?$/],
    ['to', /^(to|target|tgt|dst|dest|destination|child|employee|(node|vertex|id)2)(node|vertex)?(id)?$/],
    ['weight', /^(weight|cost|distance|length)$/],
    ['op', /^op$/],
  ],
  vertices: [
    ['id', /^(id|(node|vertex|employee)(id)?)$/],
    ['value', /^(value|label|name|amount)$/],
  ],
};
const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NO_PARENT = /^(null|none|n\/a|\\n|)$/i;

/** One --column option: a field, and the name that it has in the user's data. */
export type GraphColumn = readonly [field: keyof GraphFields, name: string];
export type Mappings = readonly GraphColumn[];

/** The field that a column stands for, in any letter case and with any spaces, `_` or `-`. */
export function fieldNamed(name: string, kind: ListKind, mappings: Mappings = []): keyof GraphFields | undefined {
  const simple = simplified(name);
  const mapped = mappings.filter(([field]) => NAMES[kind].some(([known]) => known === field));
  const usual = NAMES[kind].find(
    ([field, pattern]) => pattern.test(simple) && !mapped.some(([taken]) => taken === field),
  );
  return (mapped.find(([, ownName]) => simplified(ownName) === simple) ?? usual)?.[0];
}

/** Parses the value of a --column option, such as `from=BOSS`. */
export function parseGraphColumn(text: string): GraphColumn {
  const [, field, name] = /^(from|to|weight|op|id|value)=(.+)$/s.exec(text) ?? [];
  if (name !== undefined) return [field as keyof GraphFields, name];
  throw new UsageError(
    `--column takes FIELD=NAME, where FIELD is from, to, weight, op, id or value; not ${quoted(text)}.`,
  );
}

/** Parses a plain decimal, or gives NaN. `Number` alone would take empty text, hexadecimal and Infinity. */
export function parseNumber(text: string): number {
  return NUMERAL.test(text) ? Number(text) : NaN;
}

/** The fields of a JSON object or a Parquet row. A field's own name outranks its other names. */
export function graphFieldsOf(
  object: Readonly<Record<string, unknown>>,
  kind: ListKind,
  mappings?: Mappings,
): GraphFields {
  const fields: GraphFields = {};
  for (const [name, value] of Object.entries(object)) {
    const field = fieldNamed(name, kind, mappings);
    if (field !== undefined && (name === field || !(field in fields))) fields[field] = value;
  }
  const isVertex = kind === 'edges' && 'id' in object && !('from' in fields || 'to' in fields);
  return isVertex ? { ...graphFieldsOf(object, 'vertices', mappings), op: fields.op } : fields;
}

/** Turns fields into an edge or vertex event. With `hasRoots`, a row whose parent is empty or NULL is a root vertex. */
export function readGraphEvent(fields: GraphFields, hasRoots = false): GraphEvent {
  const op = textOf(fields.op, 'op', 'bad_op') as 'retract';
  if ('id' in fields || 'value' in fields) return { id: readId(fields.id, 'id'), value: readValue(fields.value), op };
  const [from, to] = [readId(fields.from, 'from'), readId(fields.to, 'to')];
  if (hasRoots && fields.from !== undefined && to !== '' && NO_PARENT.test(from)) return { id: to, op };
  return { from, to, weight: readWeight(fields.weight), op };
}

export function decodeEdgeMessage(value: Buffer | null): GraphEvent {
  if (value === null || value.length === 0) {
    throw new Rejection('no_value', 'The record has no value. To remove an edge, send it with "op":"retract".');
  }
  return readGraphEvent(graphFieldsOf(parseJsonObject(messageText(value)), 'edges'));
}

function readId(value: unknown, field: string): string {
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

function simplified(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, '');
}
