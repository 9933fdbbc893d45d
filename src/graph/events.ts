import { Rejection } from '../errors.js';
import { pack } from './packing.js';

/** Adds an edge, gives it another weight, or retracts it. Both ends exist from then on. */
export interface EdgeEvent {
  readonly from: string | number;
  readonly to: string | number;
  /** 1 if left out. */
  readonly weight?: number | null | undefined;
  readonly op?: 'retract' | null | undefined;
}

/** Says that a vertex exists. A `value` becomes its input, and null takes that away. */
export interface VertexEvent {
  readonly id: string | number;
  readonly value?: unknown;
}

export type GraphEvent = EdgeEvent | VertexEvent;

/** An event after validation. A null weight retracts the edge, and a value is in the form that `pack` gives. */
export type GraphInput =
  | { readonly from: string; readonly to: string; readonly weight: number | null }
  | { readonly id: string; readonly value?: unknown };

const MAX_ID_BYTES = 1024;
/** Keeps any sum of weights finite. */
const MAX_WEIGHT = 1e100;
/** Barred from ids: control characters mark pages, paths and internal vertices; a lone surrogate has no UTF-8. */
const FORBIDDEN = /[\p{Cc}\p{Cs}]/u;

/** Throws a `Rejection` for anything but a `GraphEvent`. */
export function checkEvent(event: unknown): GraphInput {
  if (typeof event !== 'object' || event === null || Array.isArray(event)) {
    throw new Rejection('bad_event', 'An event must be an object: {from, to, weight, op} or {id, value}.');
  }
  const { from, to, weight, op, id, value } = event as Partial<Record<keyof EdgeEvent | keyof VertexEvent, unknown>>;
  const isRetraction = checkOp(op);
  if (id === undefined || from !== undefined || to !== undefined) {
    return { from: checkId(from, 'from'), to: checkId(to, 'to'), weight: isRetraction ? null : checkWeight(weight) };
  }
  if (isRetraction) throw new Rejection('bad_op', 'Only an edge can be retracted. A vertex stays once it is named.');
  return value === undefined ? { id: checkId(id, 'id') } : { id: checkId(id, 'id'), value: checkValue(value) };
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

function checkValue(value: unknown): unknown {
  try {
    return pack(value);
  } catch (cause) {
    throw new Rejection('bad_value', `"value" cannot be stored: ${(cause as Error).message}`, { cause });
  }
}
