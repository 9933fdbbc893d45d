import { Rejection } from '../errors.js';
import { TRANSFER_OPS, type Balance, type CardEvent } from '../cards/event.js';
import { readCardId, readExportedCardId } from './card-id.js';
import type { FileFormats } from './column-format.js';
import type { FieldNames, RawEvent } from './field-names.js';
import { readExportedTime } from './exported-time.js';
import { readCurrency, readMoney } from './money.js';
import { isEnvelope } from './tables/change.js';
import { readTime } from './time.js';
import { Instant, NumberText, quoted, textOf } from './values.js';

const OPS = [...TRANSFER_OPS, 'restate'] as const;

/** How MySQL writes a time that is not set. */
const ZERO_DATE = /^0000-00-00( 00:00:00(\.0+)?)?$/;

/**
 * Turns fields into an event, or throws a `Rejection`. With no `balance` field it is a transfer event, with only that
 * a balance event, and with `transferredTo` too it is both.
 */
export function readEvent(raw: RawEvent, formats?: FileFormats): CardEvent {
  const card = readCard(raw.card, 'card', formats);
  if (card === null) throw noCard(raw.card);
  const op = readOp(optionalText(raw.op, 'op', 'bad_op', formats));
  const at = readAt(raw.at, formats);

  const isTransfer = raw.transferredTo !== undefined || raw.balance === undefined;
  const to = isAbsent(raw.transferredTo) ? null : readCard(raw.transferredTo, 'transferredTo', formats);
  const hasBalance = !isTransfer || hasBalanceValue(raw.balance, formats);
  if (op === 'retract' && to === null) throw new Rejection('bad_op', 'A retraction needs a transferredTo.');
  if (op === 'restate' && !hasBalance) throw new Rejection('bad_op', 'A restatement needs a balance.');
  if (op === 'replace' && !isTransfer) {
    throw new Rejection('bad_op', 'A replacement is a transfer event, but this one has only a balance.');
  }
  if (op === 'erase' && (to !== null || hasBalance)) {
    throw new Rejection('bad_op', 'An erasure is a transfer event that has no transferredTo and no balance.');
  }
  return {
    card,
    at,
    transfer: isTransfer ? { to, op: op === 'restate' ? null : op } : null,
    balance: hasBalance ? readBalance(raw, op === 'restate', formats) : null,
  };
}

/** Picks an event's fields from an object. A Debezium envelope is rejected with advice, as its row is nested. */
export function fieldsOf(object: Readonly<Record<string, unknown>>, names: FieldNames): RawEvent {
  if (isEnvelope(object, names)) {
    const advice = 'Envelopes are read only from Kafka, where they have their keys.';
    throw new Rejection('debezium_envelope', `The event is a Debezium change envelope, not a row. ${advice}`);
  }
  return names.pick(object);
}

export function hasBalanceValue(balance: unknown, formats?: FileFormats): boolean {
  return optionalText(balance, 'balance', 'bad_amount', formats) !== '';
}

function readCard(value: unknown, field: string, formats: FileFormats | undefined): string | null {
  return formats === undefined ? readCardId(value, field) : readExportedCardId(value, field, formats.nulls);
}

function readBalance(raw: RawEvent, restate: boolean, formats: FileFormats | undefined): Balance {
  if (isAbsent(raw.balance)) {
    const advice = 'If it has another name, use --column balance=NAME.';
    throw new Rejection('missing_balance', `The balance event has no balance. ${advice}`);
  }
  const money = readMoney(raw.balance, formats?.decimal);
  const currency = readCurrency(optionalText(raw.currency, 'currency', 'bad_currency', formats));
  if (currency !== null && money.currency !== null && currency !== money.currency) {
    throw new Rejection('bad_currency', `The balance is in ${money.currency}, but the currency is ${currency}.`);
  }
  const named = currency ?? money.currency;
  const bySymbol = named === null && money.symbol !== undefined ? formats?.symbols.currencyOf(money.symbol) : null;
  return { amount: money.amount, currency: named ?? bySymbol ?? null, restate };
}

function readAt(value: unknown, formats: FileFormats | undefined): number | null {
  if (value instanceof Instant) return value.epochMs;
  const time = optionalText(value, 'time', 'bad_time', formats);
  if (time === '') return null;
  if (formats === undefined) return readTime(time);
  return ZERO_DATE.test(time) ? null : readExportedTime(time, formats);
}

function readOp(text: string): (typeof OPS)[number] | null {
  if (text === '') return null;
  const op = OPS.find((known) => known === text.toLowerCase());
  if (op !== undefined) return op;
  throw new Rejection('bad_op', `The op ${quoted(text)} is none of ${OPS.join(', ')}.`);
}

function optionalText(value: unknown, field: string, code: string, formats: FileFormats | undefined): string {
  if (isAbsent(value)) return '';
  const text = textOf(value, field, code);
  return formats?.nulls.has(text) ? '' : text;
}

function isAbsent(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

function noCard(value: unknown): Rejection {
  if (value === undefined) {
    return new Rejection('missing_card', 'The event has no card. If it has another name, use --column card=NAME.');
  }
  const text = value instanceof NumberText || typeof value === 'string' ? textOf(value, 'card', 'bad_card') : '';
  const what = text === '' ? 'is empty' : `${quoted(text)} is a placeholder`;
  return new Rejection('missing_card', `The card ${what}.`);
}
