import type { DataType } from './data-type.js';

interface ConnectSchema {
  readonly type?: unknown;
  readonly name?: unknown;
  readonly field?: unknown;
  readonly fields?: unknown;
  readonly parameters?: { readonly scale?: unknown } | null;
}

/** An envelope's fields are rows, and theirs are columns. Nothing deeper is read. */
const MAX_DEPTH = 2;

/** The type that the `schema` of Kafka Connect's JSON wrapper describes. Undefined if it is null. */
export function connectType(schema: unknown, depth = 0): DataType | undefined {
  if (typeof schema !== 'object' || schema === null) return undefined;
  const { type, name = type, fields: members, parameters } = schema as ConnectSchema;
  const fields = new Map<string, DataType>();
  for (const member of Array.isArray(members) && depth < MAX_DEPTH ? (members as (ConnectSchema | null)[]) : []) {
    if (typeof member?.field === 'string') fields.set(member.field, connectType(member, depth + 1)!);
  }
  return { name: typeof name === 'string' ? name : undefined, scale: parameters?.scale, fields };
}
