import { catchRejection, Rejection } from '../errors.js';
import { Datum, type Fields } from './datum.js';
import { connectType } from './schemas/connect.js';
import { CONNECT_DECIMAL, type DataType } from './schemas/data-type.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.e+-]*)/gi;
const WRAPPER_START = '{"schema":';
const MAX_KNOWN_WRAPPERS = 8;

/** Parses a JSON object, and takes it out of Kafka Connect's wrapper. Top-level numbers become `NumberText`. */
export function parseJsonObject(text: string): Fields {
  const datum = parseJson(text);
  const { fields, type } = datum;
  for (const name in fields) {
    if (typeof fields[name] === 'number') fields[name] = datum.child(name).exact;
    else if (type?.fields?.get(name)?.name === CONNECT_DECIMAL) fields[name] = datum.child(name).typed;
  }
  return fields;
}

/** Parses JSON. Kafka Connect's wrapper, `{schema, payload}`, gives its payload, with the schema's types. */
export function parseJson(text: string): Datum {
  const outer = datumOf(text);
  return isWrapper(outer) ? outer.child('payload').as(connectType(outer.fields.schema)) : outer;
}

/** Parses one topic's records. The wrapper repeats a schema many times the size of its row, so each is parsed once. */
export class JsonReader {
  /** The text up to the payload, for the latest schemas. */
  private readonly wrappers: { readonly start: string; readonly type: DataType }[] = [];

  read(text: string): Datum {
    if (!text.startsWith(WRAPPER_START)) return parseJson(text);
    const known = this.wrappers.find(({ start }) => text.slice(0, start.length) === start);
    if (known === undefined) return this.learn(text);
    try {
      return text.endsWith('}') ? datumOf(text.slice(known.start.length, -1), known.type) : parseJson(text);
    } catch {
      // More than the payload follows, or the text is no JSON.
      return parseJson(text);
    }
  }

  private learn(text: string): Datum {
    const datum = parseJson(text);
    const start = text.slice(0, text.indexOf('},"payload":') + '},"payload":'.length);
    const empty = catchRejection(() => parseJson(`${start}0}`));
    if (empty instanceof Datum && empty.type !== undefined) {
      this.wrappers.unshift({ start, type: empty.type });
      this.wrappers.splice(MAX_KNOWN_WRAPPERS);
    }
    return datum;
  }
}

function datumOf(text: string, type?: DataType): Datum {
  let literals: unknown;
  const quoteNumbers = (): string => text.replace(STRING_OR_NUMBER, (token, number) => (number ? `"${token}"` : token));
  return new Datum(parse(text), type, () => (literals ??= parse(quoteNumbers())));
}

function isWrapper(datum: Datum): boolean {
  return datum.isStruct && 'schema' in datum.fields && 'payload' in datum.fields;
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
