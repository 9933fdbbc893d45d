import avro from 'avsc';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { describe, expect, it } from 'vitest';
import { topic } from './support.js';

const framed = (id, ...parts) =>
  Buffer.concat([Buffer.from([0, 0, 0, 0, id]), ...parts.map((part) => Buffer.from(part))]);

describe('Avro', () => {
  const record = (fields) => ({
    type: 'record',
    name: 'Row',
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
  const reader = (fields) => topic('both', { schemas: { 1: { text: JSON.stringify(record(fields)) } } });
  const read = (fields, value) => reader(fields)(null, framed(1, avro.Type.forSchema(record(fields)).toBuffer(value)));

  it('keeps all 64 bits of a long', () => {
    const readLong = reader({ card: 'string', balance: 'long' });
    const property = async (long) => {
      const varint = [];
      for (let rest = long < 0n ? -2n * long - 1n : 2n * long; varint.length === 0 || rest > 0n; rest >>= 7n) {
        varint.push(Number(rest & 127n) + (rest > 127n ? 128 : 0));
      }
      expect(await readLong(null, framed(1, [2], '1', varint))).toBe(`1 ${long}.00`);
    };
    const longs = fc.tuple(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(0n, 63n)).map(([long, by]) => long >> by);
    return fc.assert(fc.asyncProperty(longs, property), { seed: 1, numRuns: 500 });
  });

  const fixed = { type: 'fixed', name: 'Money', size: 2, logicalType: 'decimal', precision: 4, scale: 2 };
  it.each([
    [{ old: fixed, balance: ['null', 'Money'] }, { old: Buffer.alloc(2), balance: Buffer.from([9, 196]) }, '1 25.00'],
    [{ balance: 'float' }, { balance: 0.1 }, '1 0.10'],
    [{ transferredTo: ['null', 'int', 'double'] }, { transferredTo: { int: 2 } }, '1 add 2'],
    [{ transferredTo: ['null', 'string', 'long'] }, { transferredTo: 2 }, '1 add 2'],
    [{ at: { type: 'int', logicalType: 'date' } }, { at: 1 }, '1 add at 1970-01-02T00:00:00.000Z'],
    [{ at: { type: 'long', logicalType: 'timestamp-micros' } }, { at: 1999 }, '1 add at 1970-01-01T00:00:00.001Z'],
    [{ op: { type: 'enum', name: 'Op', symbols: ['REPLACE'] } }, { op: 'REPLACE' }, '1 replace'],
    [{ tags: { type: 'array', items: { type: 'map', values: 'long' } } }, { tags: [{ a: 1 }, {}] }, '1 add'],
  ])('reads %j', async (fields, value, expected) => {
    expect(await read({ ...fields, card: 'string' }, { ...value, card: '1' })).toBe(expected);
  });

  it('gives each record of a union its own types', async () => {
    const kinds = [
      { ...record({ card: 'string', at: { type: 'long', logicalType: 'timestamp-millis' } }), name: 'Transfer' },
      { ...record({ card: 'string', balance: fixed }), name: 'Balance' },
    ];
    const imports = kinds.map((kind) => ({ name: kind.name, text: JSON.stringify(kind) }));
    const read = topic('both', { schemas: { 1: { text: '["Transfer","Balance"]', imports } } });
    const readKind = (value) => read(null, framed(1, avro.Type.forSchema(kinds).toBuffer(value)));
    expect(await readKind({ Transfer: { card: '1', at: 1e9 } })).toBe('1 add at 1970-01-12T13:46:40.000Z');
    expect(await readKind({ Balance: { card: '1', balance: Buffer.from([9, 196]) } })).toBe('1 25.00');
  });

  it("names only the record's own fields as ignored", async () => {
    const ignored = [];
    const schemas = { 1: { text: JSON.stringify(record({ card: 'string', note: 'null' })) } };
    const read = topic('transfer', { schemas, onIgnored: (name) => ignored.push(name) });
    expect([await read(null, framed(1, [2], '1')), ignored]).toEqual(['1 add', ['note']]);
  });

  it.each([
    ['too few bytes', [4, 49]],
    ['too many', [2, 49, 0, 0]],
    ['a map that claims to be endless', [2, 49, 254, 255, 255, 255, 255, 127]],
  ])('rejects %s', async (_, body) => {
    const fields = { card: 'string', tags: { type: 'map', values: 'int' } };
    expect(await reader(fields)(null, framed(1, body))).toMatch(/^schema_mismatch/);
  });

  it('names the setting for each framing that it cannot read', async () => {
    const inHeader = new Map([['apicurio.value.globalId', Buffer.alloc(8)]]);
    expect(await topic('transfer')(null, framed(1))).toMatch(/^avro: .*--schema-registry/);
    expect(await reader({})(null, framed(0, [0, 0, 0, 1]))).toMatch(/^unknown_schema: .*as-confluent=true/);
    expect(await reader({})(null, Buffer.from([2, 49]), inHeader)).toMatch(/^avro: .*headers\.enabled=false/);
  });

  it('asks no registry for an id above 31 bits', async () => {
    expect(await reader({})(null, Buffer.from([0, 128, 0, 0, 0]))).toMatch(/^unknown_schema: .*no schema can have/);
  });

  it('rejects the records of a schema that is none', async () => {
    expect(await reader({ card: 'Unknown' })(null, framed(1))).toMatch(/^bad_schema: .*Unknown/);
  });
});

describe('Protobuf', () => {
  // As Confluent's converter writes a table, with imports that a registry does not list.
  const text = `syntax = "proto3"; package bank;
    import "confluent/meta.proto"; import "confluent/type/decimal.proto"; import "google/type/timeofday.proto";
    message Key { int64 card = 1; }
    message Row {
      int64 card = 1;
      confluent.type.Decimal balance = 2 [(confluent.field_meta) = { params: [{ key: "scale", value: "2" }] }];
      google.type.TimeOfDay opens = 3;
      int64 at = 4;
      google.protobuf.StringValue currency = 5;
    }`;
  const read = topic('balance', { rows: true, schemas: { 1: { format: 'PROTOBUF', text } } });
  const row = protobuf.Writer.create().uint32(8).int64('4111111111111111111');
  row.uint32(18).bytes([10, 2, 9, 196, 24, 2]).uint32(26).bytes([8, 9]).uint32(42).bytes([10, 3, 85, 83, 68]);
  const body = row.finish();

  it.each([
    ["Confluent's", [2, 2]],
    ["Apicurio's", [5, 10, 3, ...Buffer.from('Row')]],
  ])('finds the message in %s framing', async (_, prefix) => {
    expect(await read(null, framed(1, prefix, body))).toBe('4111111111111111111 25.00 USD');
  });

  it('takes a message that is not set for null', async () => {
    expect(await read(null, framed(1, [2, 2, 8, 7]))).toBe('7');
  });

  it('takes an empty list of indexes for the first message', async () => {
    expect(await read(framed(1, [0, 8, 7]), null)).toBe('7');
  });

  it('rejects a message that the schema lacks', async () => {
    expect(await read(null, framed(1, [2, 8], body))).toMatch(/^schema_mismatch/);
  });
});

it('reads JSON in a registry’s framing', async () => {
  const read = topic('transfer', { schemas: { 1: { format: 'JSON', text: '{}' } } });
  expect(await read(null, framed(1, '{"card":4111111111111111111}'))).toBe('4111111111111111111 add');
});
