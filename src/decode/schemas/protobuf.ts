import protobuf from 'protobufjs';
import { Datum, type Fields } from '../datum.js';
import type { DataType } from './data-type.js';
import { compileMessages, messagesIn } from './protobuf-file.js';
import type { ReadDatum, Schema } from './schema.js';

const WRAPPER = /^\.google\.protobuf\.\w+Value$/;
/** The names that an enum's zero has by custom, when it stands for no value. */
const NO_VALUE = /(^|_)(UNSPECIFIED|UNKNOWN|UNSET|NONE)$/i;
/** The tag of a first field that is text. */
const NAME_TAG = 0x0a;

/** Reads records in Confluent's framing, in which a message is named by its place in the file, or in Apicurio's. */
export function protobufReader(schema: Schema): ReadDatum {
  const messages = compileMessages(schema);
  const types = new Map<protobuf.Type, DataType>();
  return (bytes, start) => {
    const reader = protobuf.Reader.create(bytes.subarray(start));
    const message = namedMessage(reader, messages) ?? indexedMessage(reader, messages);
    return new Datum(fieldsOf(message, message.decode(reader)), messageType(message, types));
  };
}

/** Confluent writes a list of indexes, from the file down through nested messages. The empty list is the first message. */
function indexedMessage(reader: protobuf.Reader, messages: readonly protobuf.Type[]): protobuf.Type {
  const depth = reader.sint32();
  let message = messages[depth === 0 ? 0 : reader.sint32()];
  for (let level = 1; level < depth && message !== undefined; level++) message = messagesIn(message)[reader.sint32()];
  if (depth < 0 || message === undefined) throw new Error('it names a message that the schema lacks');
  return message;
}

/** Apicurio writes a small message, after its length, whose one field is the name. */
function namedMessage(reader: protobuf.Reader, messages: readonly protobuf.Type[]): protobuf.Type | undefined {
  const { buf: bytes } = reader;
  if (bytes[1] !== NAME_TAG || bytes[2] !== bytes[0]! - 2) return undefined;
  const name = Buffer.from(bytes.subarray(3, 1 + bytes[0]!)).toString();
  const message = messages.find((candidate) => candidate.name === name);
  if (message !== undefined) reader.skip(1 + bytes[0]!);
  return message;
}

/** Every field of the message. One that is not set is null if Protobuf can tell that, and else its zero. */
function fieldsOf(type: protobuf.Type, message: object): Fields {
  const fields: Fields = {};
  for (const field of type.fieldsArray) {
    const canTell = field.hasPresence || field.resolvedType instanceof protobuf.Type;
    const isNull = canTell && !Object.hasOwn(message, field.name);
    fields[field.name] = isNull ? null : valueOf(field, (message as Fields)[field.name]);
  }
  return fields;
}

function valueOf({ repeated, map, long, bytes, resolvedType: type }: protobuf.Field, value: unknown): unknown {
  if (repeated || map) return value;
  if (long) return BigInt((value as { toString(): string }).toString());
  if (bytes) return Buffer.from(value as Uint8Array);
  if (type instanceof protobuf.Enum) {
    const name = type.valuesById[value as number] ?? String(value);
    return value === 0 && NO_VALUE.test(name) ? null : name;
  }
  if (type === null) return value;
  const fields = fieldsOf(type, value as object);
  return WRAPPER.test(type.fullName) ? fields.value : fields;
}

function messageType(message: protobuf.Type, known: Map<protobuf.Type, DataType>): DataType {
  if (known.has(message)) return known.get(message)!;
  if (WRAPPER.test(message.fullName)) return { name: message.fields.value!.type };
  const fields = new Map<string, DataType>();
  known.set(message, { name: message.fullName.slice(1), fields });
  for (const { name, type, resolvedType, hasPresence, repeated, map } of message.fieldsArray) {
    if (repeated || map) continue;
    const isMessage = resolvedType instanceof protobuf.Type;
    fields.set(name, isMessage ? messageType(resolvedType, known) : { name: type, mayBeUnset: !hasPresence });
  }
  return known.get(message)!;
}
