import { Rejection } from '../errors.js';
import { NumberText } from './values.js';

type JsonObject = Record<string, unknown>;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.e+-]*)/gi;
const CONNECT_DECIMAL = 'org.apache.kafka.connect.data.Decimal';

/** Parses a JSON object, and unwraps Kafka Connect's envelope. Top-level numbers become `NumberText`. */
export function parseJsonObject(text: string): JsonObject {
  const outer = asObject(parse(text));
  const isWrapped = 'schema' in outer && 'payload' in outer;
  const object = isWrapped ? asObject(outer.payload) : outer;
  let literals: JsonObject | undefined;
  for (const name in object) {
    if (typeof object[name] !== 'number') continue;
    literals ??= parse(
      text.replace(STRING_OR_NUMBER, (token, number) => (number ? `"${token}"` : token)),
    ) as JsonObject;
    object[name] = new NumberText((isWrapped ? (literals.payload as JsonObject) : literals)[name] as string);
  }
  if (isWrapped) decodeConnectDecimals(outer.schema, object);
  return object;
}

/** Converts a decimal as Avro, Connect and Parquet store it: a big-endian two's complement integer, and a scale. */
export function scaledNumber(unscaled: Uint8Array | bigint | number, scale: number): NumberText {
  const integer =
    typeof unscaled === 'object'
      ? BigInt.asIntN(8 * unscaled.length, BigInt(`0x0${Buffer.from(unscaled).toString('hex')}`))
      : BigInt(unscaled);
  const unit = 10n ** BigInt(Math.max(scale, 0));
  return new NumberText(scale >= 0 && integer % unit === 0n ? String(integer / unit) : `${integer}e${-scale}`);
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // V8's message can quote a part of the text, too short for a card number in it to be masked.
    const place = /at position \d+/.exec((error as Error).message);
    throw new Rejection('bad_json', `The event is not valid JSON${place === null ? '' : ` ${place[0]}`}.`);
  }
}

function asObject(value: unknown): JsonObject {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as JsonObject;
  const kind = value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
  throw new Rejection('not_an_object', `The event is a JSON ${kind}, not an object.`);
}

/** Decodes the fields that Connect's schema calls decimals. They are in base64, which could be mistaken for digits. */
function decodeConnectDecimals(schema: unknown, payload: JsonObject): void {
  const fields = (schema as { fields?: unknown } | null)?.fields;
  if (!Array.isArray(fields)) return;
  for (const entry of fields as ({ field?: unknown; name?: unknown; parameters?: { scale?: unknown } } | null)[]) {
    if (entry?.name !== CONNECT_DECIMAL || typeof entry.field !== 'string') continue;
    const [value, scale] = [payload[entry.field], entry.parameters?.scale];
    if (typeof value !== 'string') continue;
    if (!((typeof scale === 'string' || typeof scale === 'number') && /^-?\d{1,3}$/.test(String(scale)))) {
      throw new Rejection('bad_amount', "A decimal in Kafka Connect's wrapper has no usable scale.");
    }
    payload[entry.field] = scaledNumber(Buffer.from(value, 'base64'), Number(scale));
  }
}
