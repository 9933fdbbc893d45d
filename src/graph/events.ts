import { Rejection } from '../errors.js';
import { likelyMeant, warn } from './options.js';
import { pack } from './packing.js';

/** Adds an edge, replaces its weight and data, or retracts it. Both ends exist from then on. */
export interface EdgeEvent {
  readonly from: string | number;
  readonly to: string | number;
  /** 1 if left out. */
  readonly weight?: number | null | undefined;
  /** Any plain data. Null is none. */
  readonly data?: unknown;
  /** In a multigraph, tells the edge from the others between the same two vertices. */
  readonly key?: string | number | null | undefined;
  readonly op?: 'retract' | null | undefined;
}

/** Says that a vertex exists. A `value` becomes its input, and null takes that away. */
export interface VertexEvent {
  readonly id: string | number;
  readonly value?: unknown;
  /** Removes the vertex, with its input and all its edges. */
  readonly op?: 'retract' | null | undefined;
}

export type GraphEvent = EdgeEvent | VertexEvent;

/** An edge's event after validation. A null weight retracts the edge, and data is in the form that `pack` gives. */
export interface EdgeInput {
  readonly from: string;
  readonly to: string;
  readonly weight: number | null;
  readonly key?: string;
  readonly data?: unknown;
}

/** An event after validation. A value is in the form that `pack` gives. */
export type GraphInput = EdgeInput | { readonly id: string; readonly value?: unknown; readonly isRemoval?: true };

const MAX_ID_BYTES = 1024;
/** Keeps any sum of weights finite. */
const MAX_WEIGHT = 1e100;
/** Barred from ids: control characters mark pages, paths and internal vertices; a lone surrogate has no UTF-8. */
const FORBIDDEN = /[\p{Cc}\p{Cs}]/u;

type Fields = Partial<Record<keyof EdgeEvent | keyof VertexEvent, unknown>>;

/** Throws a `Rejection` for anything but a `GraphEvent`. Only a multigraph reads an edge's key. */
export function checkEvent(event: unknown, isMultigraph = false): GraphInput {
  if (typeof event !== 'object' || event === null || Array.isArray(event)) {
    throw new Rejection('bad_event', 'An event must be an object: {from, to, weight, op} or {id, value}.');
  }
  const { from, to, weight, data, key, op, id, value } = event as Fields;
  const isRetraction = checkOp(op);
  if (id !== undefined && from === undefined && to === undefined) {
    const vertex = { id: checkId(id, 'id') };
    if (isRetraction) return { ...vertex, isRemoval: true };
    return value === undefined ? vertex : { id: vertex.id, value: checkStorable(value, 'value') };
  }
  let edge: EdgeInput = {
    from: checkId(from, 'from'),
    to: checkId(to, 'to'),
    weight: isRetraction ? null : checkWeight(weight),
  };
  if (isMultigraph && key !== undefined && key !== null && key !== '') edge = { ...edge, key: checkId(key, 'key') };
  return isRetraction || data === undefined || data === null ? edge : { ...edge, data: checkStorable(data, 'data') };
}

const EDGE_FIELDS = ['from', 'to', 'weight', 'data', 'key', 'op'];
const VERTEX_FIELDS = ['id', 'value', 'op'];

/** An event may have further fields. This warns of those that were probably meant to have an effect. */
export function warnOfIgnored(event: unknown, isMultigraph = false): void {
  if (typeof event !== 'object' || event === null) return;
  const isEdge = 'from' in event;
  const known = isEdge ? EDGE_FIELDS : VERTEX_FIELDS;
  if (isEdge && !isMultigraph && (event as Fields).key !== undefined) {
    warn('The "key" of an edge is ignored. For parallel edges, open the graph with multigraph: true.');
  }
  for (const field of Object.keys(event).filter((name) => !known.includes(name))) {
    const meant = field === (isEdge ? 'value' : 'data') ? (isEdge ? 'data' : 'value') : likelyMeant(field, known);
    if (meant && !(meant in event)) warn(`An event's field "${field}" is ignored. Did you mean "${meant}"?`);
  }
}

export function checkId(id: unknown, field: string): string {
  if (typeof id === 'bigint' || Number.isSafeInteger(id)) return String(id);
  const rejection = (cause: string): Rejection => new Rejection('bad_id', `"${field}" ${cause}.`);
  if (id === undefined || id === null || id === '') throw rejection('is missing');
  if (typeof id !== 'string') throw rejection('must be text, or a whole number below 2^53');
  if (!isPlainText(id)) throw rejection('holds a control character, or is not valid Unicode');
  if (id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES) {
    throw rejection(`is longer than ${MAX_ID_BYTES} bytes`);
  }
  return id;
}

export function isPlainText(text: string): boolean {
  return !FORBIDDEN.test(text);
}

function checkOp(op: unknown): boolean {
  if (op === undefined || op === null || op === '') return false;
  if (typeof op === 'string' && op.toLowerCase() === 'retract') return true;
  throw new Rejection('bad_op', '"op" must be "retract", or be left out.');
}

function checkWeight(weight: unknown): number {
  if (weight === undefined || weight === null) return 1;
  if (typeof weight === 'number' && Math.abs(weight) <= MAX_WEIGHT) return weight + 0;
  throw new Rejection('bad_weight', `"weight" must be a number between -${MAX_WEIGHT} and ${MAX_WEIGHT}.`);
}

function checkStorable(value: unknown, field: string): unknown {
  try {
    return pack(value);
  } catch (cause) {
    throw new Rejection('bad_value', `"${field}" cannot be stored: ${(cause as Error).message}`, { cause });
  }
}
