import { Rejection } from '../errors.js';
import type { Field } from './field-names.js';
import { typedValue, type DataType } from './schemas/data-type.js';
import { NumberText } from './values.js';

export type Fields = Record<string, unknown>;

/**
 * A decoded key or value of any format, or a part of one, with its type if a schema gave it. A field is converted only
 * when it is asked for, so one that nobody reads costs nothing and rejects nothing.
 */
export class Datum {
  /** `literals` is for JSON: it gives the same value with each number as the text that it was written in. */
  constructor(
    readonly value: unknown,
    readonly type?: DataType,
    private readonly literals?: () => unknown,
  ) {}

  get isStruct(): boolean {
    const { value } = this;
    return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Uint8Array);
  }

  /** The fields as they were decoded. It throws a `Rejection` unless this is a struct. */
  get fields(): Fields {
    if (this.isStruct) return this.value as Fields;
    const kind = this.value === null ? 'null' : Array.isArray(this.value) ? 'array' : typeof this.value;
    throw new Rejection('not_an_object', `The event is a JSON ${kind}, not an object.`);
  }

  child(name: string): Datum {
    const { literals } = this;
    const value = (this.value as Fields)[name] ?? null;
    return new Datum(value, this.type?.fields?.get(name), literals && (() => (literals() as Fields)[name]));
  }

  as(type: DataType | undefined): Datum {
    return new Datum(this.value, type, this.literals);
  }

  /** The `typed` value under a name, which stands for this field of an event. */
  fieldValue(name: string, field: Field): unknown {
    const value = (this.value as Fields)[name];
    if (value === null || (typeof value === 'string' && this.type === undefined)) return value;
    const child = this.child(name);
    return field === 'at' && child.type?.mayBeUnset && (value === 0 || value === 0n) ? null : child.typed;
  }

  /** The value as its type says: text, a `NumberText`, an `Instant`, or else something that no field takes. */
  get typed(): unknown {
    return typedValue(this.exact, this.type);
  }

  /** The value, but a number with all its digits. */
  get exact(): unknown {
    const { value } = this;
    if (typeof value !== 'number' && typeof value !== 'bigint') return value;
    return new NumberText(this.literals === undefined ? String(value) : (this.literals() as string));
  }
}
