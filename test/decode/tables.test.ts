import { describe, expect, it } from 'vitest';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { envelope, topic, wrapped } from './support.js';

const row = (card, to, more = {}) => ({ card_number: card, transferred_to: to, ...more });
const [CARD, PAIR, ID] = [{ card_number: 1 }, row(1, 2), { id: 7 }];
const CARD_AND_ID = { ...CARD, ...ID };
const MARCH = '2024-03-01T00:00:00.000Z';
const NEEDS_BEFORE = /^missing_before: .*envelopes.*REPLICA IDENTITY FULL/;
const TOASTED = '__debezium_unavailable_value';

async function check(read, key, value, expected) {
  const result = await read(key, value);
  expect(result).toEqual(typeof expected === 'string' ? expected : expect.stringMatching(expected));
}

describe('an envelope of transfers', () => {
  const cases = [
    ['a snapshot, keyed by card', CARD, envelope('r', null, row(1, 2)), '1 replace 2'],
    ['an update to no successor', CARD, envelope('u', null, row(1, null)), '1 replace'],
    ['a time of its own', CARD, envelope('u', null, row(1, 3, { at: MARCH })), `1 replace 3 at ${MARCH}`],
    ['a column named op', CARD, envelope('c', null, row(1, 2, { op: 'erase' })), '1 replace 2'],
    ['a delete full of zeros', CARD, envelope('d', row(1, 0, { at: 0, balance: 'AA==' }), null), '1 replace'],
    ['a delete of an old row', CARD, envelope('d', row(1, 2, { at: MARCH }), null), '1 replace'],
    ['an insert, keyed by both', PAIR, envelope('c', null, row(1, 2)), '1 add 2'],
    ['an update, keyed by both', PAIR, envelope('u', null, row(1, 2)), '1 add 2'],
    ['a delete, keyed by both', PAIR, envelope('d', row(1, 2, { at: 0 }), null), '1 retract 2'],
    ['a delete of a zero successor', row(1, 0), envelope('d', row(1, 0), null), '1'],
    ['an insert, keyed by an id', ID, envelope('c', null, row(1, 2, ID)), '1 add 2'],
    ['an update, keyed by an id', ID, envelope('u', row(1, 2, ID), row(4, 3, ID)), '1 retract 2, 4 add 3'],
    ['an update of another column', ID, envelope('u', row(1, 2, { n: 1 }), row(1, 2, { n: 2 })), '1 add 2'],
    ['an update that sets the successor', ID, envelope('u', row(1, null, ID), row(1, 2, ID)), '1 add 2'],
    ['that, keyed by card and id', CARD_AND_ID, envelope('u', row(1, null, ID), row(1, 2, ID)), '1 add 2'],
    ['that with only the old key', CARD_AND_ID, envelope('u', CARD_AND_ID, row(1, 2, ID)), NEEDS_BEFORE],
    ['an update with only its old id', ID, envelope('u', row(0, null, ID), row(1, 2, ID)), NEEDS_BEFORE],
    ['an update that mends a bad row', ID, envelope('u', row(1, '41******11'), row(1, 2)), '1 add 2'],
    ['a delete with no key', null, envelope('d', row(1, 2, { at: MARCH }), null), '1 retract 2'],
    ['an update with no old row', ID, envelope('u', null, row(1, 2, ID)), NEEDS_BEFORE],
    ['a delete with only its id', ID, envelope('d', row(0, null, { ...ID, state: 'new' }), null), NEEDS_BEFORE],
    ['a delete with only card and id', CARD_AND_ID, envelope('d', row(1, 0, ID), null), NEEDS_BEFORE],
    ['that with a default', CARD_AND_ID, envelope('d', row(1, 0, { ...ID, state: 'new' }), null), NEEDS_BEFORE],
    ['a whole row with no successor', CARD_AND_ID, envelope('d', row(1, null, { ...ID, state: 'x' }), null), '1'],
    ['a delete keyed by successor', { transferred_to: 2 }, envelope('d', row('', 2), null), NEEDS_BEFORE],
    ['a bare key that is the card', '1', envelope('u', null, row(1, 3)), '1 replace 3'],
    ['a bare key that is not', '7', envelope('d', row(1, 2, ID), null), '1 retract 2'],
    ['a key as text', 'Struct{card_number=1,transferred_to=2}', envelope('d', null, null), '1 retract 2'],
    ['an untouched large successor', CARD, envelope('u', null, row(1, TOASTED)), '1'],
    ['that with its old row', ID, envelope('u', row(1, 2), row(3, TOASTED)), '1 retract 2, 3 add 2'],
    ['that under a new key', CARD, envelope('c', null, row(1, TOASTED)), /^missing_before: .*TOAST/],
    ['another large column', CARD, envelope('u', null, row(1, 2, { notes: TOASTED })), '1 replace 2'],
    ['a misnamed successor', CARD, envelope('c', null, { ...CARD, next: 2 }), /--column transferredTo=NAME/],
    ['a balance', CARD, envelope('c', null, row(1, 2, { balance: 1 })), /^wrong_topic: .*--balances-topic/],
    ['a truncate', null, envelope('t', null, null), /^truncate/],
    ['a heartbeat', { serverName: 'bank' }, { ts_ms: 1709285400000 }, ''],
    ["a transaction's end", { id: '5:9' }, { status: 'END', id: '5:9', event_count: 2, ts_ms: 1 }, ''],
    ['a logical message', { prefix: 'x' }, { op: 'm', source: {}, message: {} }, ''],
  ] as const;

  it.each(cases)('with %s', async (_, key, value, expected) => {
    await check(topic('transfer'), key, value, expected);
    await check(topic('transfer', { rows: true }), key, value, expected);
    await check(topic('transfer'), key?.constructor === Object ? wrapped(key) : key, wrapped(value), expected);
  });

  it('takes the names of key and row from --column', async () => {
    const read = topic('transfer', { columns: ['card=pan', 'transferredTo=next'] });
    expect(await read({ pan: 1 }, envelope('c', null, { pan: 1, next: 2, card: 'gold' }))).toBe('1 replace 2');
    expect(await read({ pan: 1, next: 2 }, envelope('d', null, null))).toBe('1 retract 2');
  });

  it('keeps every digit, also when the schema is known already', async () => {
    const read = topic('transfer');
    for (const card of ['4111111111111111111', '4111111111111111113']) {
      const text = (value) => JSON.stringify(wrapped(value)).replaceAll('"CARD"', card);
      expect(await read(text({ card: 'CARD' }), text(envelope('c', null, row('CARD', 2))))).toBe(`${card} replace 2`);
      expect(await read(text({ card: 'CARD' }), text(envelope('d', null, null)))).toBe(`${card} replace`);
    }
  });
});

describe('an envelope of balances', () => {
  const money = (balance) => ({ ...ID, card: 1, balance, currency: 'usd' });
  it.each([
    [{ card: 1, currency: 'USD' }, envelope('u', null, money('2.5')), '1 2.50 USD'],
    [ID, envelope('u', null, money(3)), '1 3.00 USD'],
    [ID, envelope('u', null, money(null)), '1'],
    [{ card: 1, currency: 'USD' }, envelope('d', money(0), null), '1'],
    [ID, envelope('d', money('9.00'), null), '1'],
    [ID, envelope('d', { ...ID, card: 0, balance: 0 }, null), ''],
    [ID, envelope('c', null, { card: 1, amount: 1 }), /--column balance=NAME/],
  ])('keyed by %j (%#)', (key, value, expected) => check(topic('balance'), key, value, expected));
});

describe('a topic that is both inputs', () => {
  it.each([
    [CARD, envelope('c', null, row(1, 2, { balance: '5' })), '1 replace 2 5.00'],
    [CARD, envelope('u', null, row(1, null, { balance: null })), '1 replace'],
    [CARD, envelope('d', row(1, null, { balance: 0 }), null), '1 replace'],
    [CARD, envelope('c', null, row(1, 2, { balance: 'x' })), /^bad_amount[^,]*,[^,]*$/],
    [CARD, envelope('c', null, { ...CARD, balance: 5 }), '1 5.00'],
    [CARD, envelope('d', { ...CARD, balance: 5 }, null), '1'],
    ['1', { card: '1', balance: 5 }, '1 5.00'],
    ['1', { card: '1', transferredTo: '2', balance: 5 }, '1 add 2 5.00'],
  ])('keyed by %j (%#)', (key, value, expected) => check(topic('both'), key, value, expected));
});

describe('a flattened row', () => {
  it.each([
    [CARD, row(1, 2), '1 replace 2'],
    [CARD, row(1, 2, { op: 'U', before: 'x', source: 'web', __op: 'u', __deleted: 'false' }), '1 replace 2'],
    [CARD, row(1, 0, { __deleted: 'true' }), '1 replace'],
    [PAIR, row(1, 2, { __op: 'd' }), '1 retract 2'],
    [CARD, { transferred_to: 2 }, '1 replace 2'],
    [CARD, null, '1 replace'],
    ['1', null, '1 replace'],
    [PAIR, 'null', '1 retract 2'],
    [PAIR, { schema: null, payload: null }, '1 retract 2'],
    [ID, row(1, 2, { __op: 'c' }), '1 add 2'],
    [ID, row(1, 2), NEEDS_BEFORE],
    [ID, row(1, 2, { __deleted: true }), NEEDS_BEFORE],
    [ID, null, NEEDS_BEFORE],
    [null, null, NEEDS_BEFORE],
  ])('keyed by %j: %j', (key, value, expected) => check(topic('transfer', { rows: true }), key, value, expected));

  it('has its mark named as ignored in a file, where it is not read', async () => {
    const input = 'card,transferredTo,__deleted\n1,2,true\n';
    const { stderr } = await runCli(['load', '-', '--store', scratchFolder()], { input });
    expect(jsonLines(stderr)[0].msg).toBe('The field "__deleted" is not used, and is ignored.');
  });

  it('names --rows where that is lacking', async () => {
    expect(await topic('transfer')(CARD, row(1, 2, { __deleted: 'false' }))).toMatch(/^flattened_row: .*--rows/);
  });
});

describe('a tombstone without --rows', () => {
  it.each([[CARD], ['1'], [null]])('is ignored after the delete of %j', async (key) => {
    const read = topic('transfer');
    await read(key, envelope('d', row(1, 2), null));
    expect(await read(key, null)).toBe('');
  });

  it("is ignored if its key is Debezium's and the delete was before a restart", async () => {
    expect(await topic('transfer')(CARD, null)).toBe('');
  });

  it('names --rows among rows that are read as events', async () => {
    const read = topic('transfer');
    await read(CARD, row(1, 2));
    expect(await read(CARD, null)).toMatch(/^no_value: .*--rows/);
  });
});

describe("a column's type", () => {
  const read = (column, value, type?) => {
    const change = envelope('c', null, { card: '1', balance: null, [column]: value });
    return topic('balance')(
      CARD,
      JSON.stringify(type ? wrapped(change, { [column]: type }) : change).replace(/"#|#"/g, ''),
    );
  };
  const decimal = (scale) => ({ name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale } });
  const time = (name) => ({ name: `io.debezium.time.${name}` });

  it.each([
    ['balance', 'CcQ=', decimal('2'), '1 25.00'],
    ['balance', '1234', decimal('2'), '1 -26588.24'],
    ['balance', { scale: 3, value: 'fQ==' }, undefined, '1 0.125'],
    ['balance', '#1.0E7#', { type: 'double' }, '1 10000000.00'],
    ['balance', '1500', undefined, '1 1500.00'],
    ['card', 'OQ2lHc0Yxcc=', decimal('0'), String(0x390da51dcd18c5c7n)],
    ['card', '#4.111111111111111E15#', { type: 'double' }, '4111111111111111'],
    ['card', '#4.111111111111111E18#', { type: 'double' }, /^rounded_card/],
    ['card', 'dG9rZW4=', { type: 'string' }, 'dG9rZW4='],
    ['at', 19783, time('Date'), `1 at ${MARCH}`],
    ['at', 19783, { name: 'org.apache.kafka.connect.data.Date' }, `1 at ${MARCH}`],
    ['at', 999999999, time('Timestamp'), '1 at 1970-01-12T13:46:39.999Z'],
    ['at', -1, time('MicroTimestamp'), '1 at 1969-12-31T23:59:59.999Z'],
    ['at', '#1709251200000999999#', time('NanoTimestamp'), `1 at ${MARCH}`],
    ['at', '2024-03-01T01:00:00.000001+01:00', time('ZonedTimestamp'), `1 at ${MARCH}`],
    ['at', '2024-03-01Z', time('IsoDate'), `1 at ${MARCH}`],
    ['at', 1709251200000000, undefined, `1 at ${MARCH}`],
    ['at', 3600000000, time('MicroTime'), /^bad_time: .*no point in time/],
    ['at', '#9223372036825200000#', time('MicroTimestamp'), /^bad_time: .*infinity/],
    ['at', 19783, undefined, /^bad_time: .*time\.precision\.mode=isostring/],
    ['balance', 'CcQ=', undefined, /^bad_amount: .*decimal\.handling\.mode=string/],
    ['balance', '1e10', undefined, /^bad_amount: .*decimal\.handling\.mode=string/],
    ['card', 'OQ2lHc0Yxcc=', undefined, /^bad_card: .*decimal\.handling\.mode=string/],
    ['opened', 3600000000, time('MicroTime'), '1'],
  ])('reads the %s %j as %j', (column, value, type, expected) =>
    check(() => read(column, value, type), null, null, expected),
  );
});
