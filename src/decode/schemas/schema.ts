import type { Datum } from '../datum.js';

/** A schema as a registry keeps it. */
export interface Schema {
  /** `AVRO`, `PROTOBUF` or `JSON`. */
  readonly format: string;
  readonly text: string;
  /** All that it refers to, directly or not. Each comes once, and after those that it refers to. */
  readonly imports: readonly { readonly name: string; readonly text: string }[];
}

/** Decodes the bytes from `start` to their end, and throws if they do not fit the schema. */
export type ReadDatum = (bytes: Buffer, start: number) => Datum;
