import { notAwaited } from './options.js';

/** A packed value that JSON has no form for. Lists are tagged too, so that none can be mistaken for another kind. */
type Tagged = readonly [kind: 'list' | 'set' | 'map' | 'number' | 'bigint' | 'undefined', ...items: unknown[]];

/**
 * A copy of a user's value that survives JSON, in which values are stored and travel between workers. JSON alone would
 * turn Infinity into null and a Set into {}, without a word. What cannot be kept throws.
 */
export function pack(value: unknown): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value : ['number', String(value)];
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
  if (value === undefined) return ['undefined'];
  if (typeof value === 'bigint') return ['bigint', String(value)];
  if (Array.isArray(value)) return ['list', ...Array.from(value, pack)];
  if (value instanceof Set) return ['set', ...Array.from(value, pack)];
  if (value instanceof Map) return ['map', ...Array.from(value, pack)];
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return mapFields(value, pack);
  if (value instanceof Promise) void notAwaited('a function', value);
  throw new TypeError(`a ${value.constructor.name} is not plain data (numbers, text, arrays, objects, Sets and Maps)`);
}

export function unpack(packed: unknown): unknown {
  if (typeof packed !== 'object' || packed === null) return packed;
  if (!Array.isArray(packed)) return mapFields(packed, unpack);
  const [kind, ...items] = packed as unknown as Tagged;
  switch (kind) {
    case 'list':
      return items.map(unpack);
    case 'set':
      return new Set(items.map(unpack));
    case 'map':
      return new Map(items.map(unpack) as [unknown, unknown][]);
    case 'number':
      return Number(items[0]);
    case 'bigint':
      return BigInt(items[0] as string);
    case 'undefined':
      return undefined;
  }
}

function mapFields(object: object, convert: (field: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([name, field]) => [name, convert(field)]));
}
