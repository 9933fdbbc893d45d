import { isUtf8 } from 'node:buffer';
import { catchRejection, MAX_EVENT_BYTES, Rejection, tooLarge } from '../errors.js';
import { Datum } from './datum.js';
import { JsonReader } from './json.js';
import type { Registry } from './schemas/registry.js';

/** A Kafka record, as far as decoding needs it. */
export interface Message {
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly timestampMs: number;
  readonly headers?: { get(name: string): Buffer | null | undefined } | undefined;
}

const OPENING_BRACE = 0x7b;
/** A registry's framing, an Avro container and Avro's single-object encoding start with these bytes. */
const AVRO_STARTS = ['00', '4f626a01', 'c301'];
/** How Connect's StringConverter writes a key. */
const STRUCT_TEXT = /^Struct\{(.*)\}$/s;
/** The headers in which serializers can put a value's schema id, and the setting that puts it in the value. */
const ID_HEADERS = {
  'apicurio.value.globalId': 'apicurio.registry.headers.enabled=false',
  'apicurio.value.contentId': 'apicurio.registry.headers.enabled=false',
  __value_schema_id: 'value.schema.id.serializer to its default',
};

/** Decodes one topic's keys and values, each by what its bytes show it to be. */
export class Formats {
  private readonly keys = new JsonReader();
  private readonly values = new JsonReader();

  constructor(private readonly registry: Registry | undefined) {}

  /** A tombstone gives a null value. */
  value({ value, headers }: Message): Datum {
    if (value === null) return new Datum(null);
    if (headers !== undefined && value[0] !== OPENING_BRACE) refuseIdInHeader(headers);
    if (value[0] !== 0) return this.values.read(messageText(value));
    if (value.length > MAX_EVENT_BYTES) throw tooLarge();
    return this.framed(value, 'value');
  }

  /** A struct, a bare value, or null. */
  key({ key }: Message): Datum {
    if (key === null || key.length === 0) return new Datum(null);
    if (key[0] === 0) return this.framed(key, 'key');
    const text = key.toString();
    const json = /^\s*[{"]|^null$/.test(text) ? catchRejection(() => this.keys.read(text)) : undefined;
    if (json instanceof Datum) return json;
    const columns = STRUCT_TEXT.exec(text)?.[1]!.split(/,(?=[^,=]+=)/);
    return new Datum(columns ? Object.fromEntries(columns.map((column) => column.split(/=(.*)/s, 2))) : text);
  }

  private framed(bytes: Buffer, part: 'key' | 'value'): Datum {
    if (this.registry !== undefined) return this.registry.read(bytes, part);
    const cause = `The ${part} is Avro or Protobuf in a schema registry's framing.`;
    throw new Rejection('avro', `${cause} Name the registry with --schema-registry URL.`);
  }
}

/** The text of a Kafka record's value, or a `Rejection` that says what it holds instead. */
export function messageText(value: Buffer | null): string {
  if (value === null || value.length === 0) throw noValue();
  if (value.length > MAX_EVENT_BYTES) throw tooLarge();
  const isPlain = value[0] === OPENING_BRACE;
  if (!isPlain && AVRO_STARTS.some((start) => value.toString('hex', 0, 4).startsWith(start))) {
    throw new Rejection('avro', 'The value is Avro or another binary format, in a framing that cannot be read here.');
  }
  if (!isUtf8(value)) {
    const advice = "Avro and Protobuf are read only in a schema registry's framing.";
    throw new Rejection('bad_encoding', `The value is not UTF-8 text. ${advice}`);
  }
  return isPlain ? value.toString() : value.toString().replace(/^\ufeff/, '');
}

export function noValue(): Rejection {
  const advice = 'To undo a transfer, send it with "op":"retract". If the topic holds a table\'s rows, use --rows.';
  return new Rejection('no_value', `The record has no value. ${advice}`);
}

function refuseIdInHeader(headers: NonNullable<Message['headers']>): void {
  for (const [header, setting] of Object.entries(ID_HEADERS)) {
    if (headers.get(header) === undefined) continue;
    throw new Rejection(
      'avro',
      `The schema's id is in a header, and not in the value. Set ${setting} on the producer.`,
    );
  }
}
