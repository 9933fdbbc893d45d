import { messageOf, NotReady, Rejection } from '../../errors.js';
import type { Datum } from '../datum.js';
import { parseJson } from '../json.js';
import type { ReadDatum, Schema } from './schema.js';

export interface SchemaSource {
  schema(id: number, signal?: AbortSignal): Promise<Schema>;
}

/** A zero byte, and the schema's id in four. */
const FRAME_BYTES = 5;
/** A registry takes a higher id for a wrong URL, which would stop the command for one bad record. */
const MAX_ID = 2 ** 31 - 1;
const MAX_SCHEMAS = 1000;
/** An id that could not be read is asked for again after this time, as it may have been registered since. */
const RETRY_AFTER_MS = 1000;

interface Unreadable {
  readonly rejection: Rejection;
  readonly untilMs: number;
}

/** Decodes keys and values in a schema registry's framing. Each schema is fetched and compiled once. */
export class Registry {
  private readonly readers = new Map<number, ReadDatum | Unreadable>();

  constructor(private readonly source: SchemaSource) {}

  /** It throws `NotReady` for an id that it has yet to look up. */
  read(bytes: Buffer, part: 'key' | 'value'): Datum {
    if (bytes.length < FRAME_BYTES) throw new Rejection('avro', `The ${part} ends within its schema's id.`);
    const id = bytes.readUInt32BE(1);
    if (id > MAX_ID) throw new Rejection('unknown_schema', `The ${part} starts with an id that no schema can have.`);
    const reader = this.readers.get(id);
    if (typeof reader !== 'function') {
      if (reader !== undefined && performance.now() < reader.untilMs) throw reader.rejection;
      throw new NotReady((signal) => this.load(id, signal));
    }
    try {
      return reader(bytes, FRAME_BYTES);
    } catch (cause) {
      // A library's message may quote the data.
      throw new Rejection('schema_mismatch', `The ${part} was not written with the schema of its id, ${id}.`, {
        cause,
      });
    }
  }

  private async load(id: number, signal: AbortSignal | undefined): Promise<void> {
    const reader = await this.compile(id, signal).catch((error: unknown) => {
      if (error instanceof Rejection) return { rejection: error, untilMs: performance.now() + RETRY_AFTER_MS };
      throw error;
    });
    if (this.readers.size >= MAX_SCHEMAS) this.readers.delete(this.readers.keys().next().value!);
    this.readers.set(id, reader);
  }

  private async compile(id: number, signal: AbortSignal | undefined): Promise<ReadDatum> {
    if (id === 0) {
      const advice = 'Set apicurio.registry.as-confluent=true and apicurio.registry.use-id=contentId on its converter.';
      throw new Rejection('unknown_schema', `The schema's id is 0, as where Apicurio writes it in 8 bytes. ${advice}`);
    }
    const schema = await this.source.schema(id, signal);
    const makeReader = await compilerOf(schema.format);
    try {
      return makeReader(schema);
    } catch (cause) {
      throw new Rejection('bad_schema', `The schema with the id ${id} cannot be read: ${messageOf(cause)}`, { cause });
    }
  }
}

/** A format's library is loaded when first needed, so that it costs others nothing. */
async function compilerOf(format: string): Promise<(schema: Schema) => ReadDatum> {
  if (format === 'AVRO') return (await import('./avro.js')).avroReader;
  if (format === 'PROTOBUF') return (await import('./protobuf.js')).protobufReader;
  if (format === 'JSON') return () => (bytes, start) => parseJson(bytes.toString('utf8', start));
  throw new Rejection('bad_schema', `The schema has the type ${format}, which is not AVRO, PROTOBUF or JSON.`);
}
