import { FieldNames, parseColumnMapping } from '../../src/decode/field-names.js';
import { messageDecoder } from '../../src/decode/message.js';
import { RegistryClient } from '../../src/decode/schemas/registry-client.js';
import { Registry } from '../../src/decode/schemas/registry.js';
import { decodeBatch } from '../../src/pipeline/steps.js';

export const bytes = (value) =>
  value === null || Buffer.isBuffer(value)
    ? value
    : Buffer.from(typeof value === 'string' ? value : JSON.stringify(value));

export const envelope = (op, before, after) => ({ before, after, source: { ts_ms: 1 }, op, ts_ms: 1709285400000 });

/** A value in Kafka Connect's wrapper. `types` has the schemas of some of its columns. */
export function wrapped(payload, types = {}) {
  const row = Object.entries(types).map(([field, type]: [string, object]) => ({ ...type, field }));
  const fields = 'op' in payload ? ['before', 'after'].map((field) => ({ type: 'struct', fields: row, field })) : row;
  return { schema: { type: 'struct', fields }, payload };
}

/** An event in a few words, such as "1 replace 2 at 2024-03-01T00:00:00.000Z" or "1 25.00 USD". */
function summary({ card, transfer, balance, at }) {
  const time = at !== null && `at ${new Date(at).toISOString()}`;
  const words = [card, transfer && (transfer.op ?? 'add'), transfer?.to, balance?.amount, balance?.currency, time];
  return words.filter(Boolean).join(' ');
}

/** One topic's decoder. It gives a record's events as summaries, or its rejection as "code: message". */
export function topic(
  kind,
  { rows = false, columns = [], schemas = undefined, registryUrl = undefined, onIgnored = undefined } = {},
) {
  const given = schemas && { schema: async (id) => ({ format: 'AVRO', imports: [], ...schemas[id] }) };
  const source = registryUrl ? new RegistryClient({ url: registryUrl }, console.warn) : given;
  const registry = source && new Registry(source);
  const decode = messageDecoder(kind, new FieldNames(columns.map(parseColumnMapping), onIgnored), { rows, registry });
  return async (key, value, headers?) => {
    const items = [{ key: bytes(key), value: bytes(value), timestampMs: Date.now(), headers }];
    const { inputs, rejections } = await decodeBatch({ program: {}, decode }, { items });
    return [...inputs.map(summary), ...rejections.map(({ code, message }) => `${code}: ${message}`)].join(', ');
  };
}
