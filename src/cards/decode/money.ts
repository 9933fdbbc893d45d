import { Rejection } from '../../errors.js';
import type { Convention, DecimalMark } from './convention.js';
import { digitsOf } from './decimal.js';
import { NumberText, quoted, textOf } from './values.js';

export interface Money {
  /** In the canonical form of `amount.ts`. */
  readonly amount: string;
  /** A code that was written with the amount. */
  readonly currency: string | null;
}

const MAX_WHOLE_DIGITS = 20;
const MAX_FRACTION_DIGITS = 18;
const MAX_FORMATTED_CHARS = 100;

const CANONICAL = /^(?!-0\.00)-?(0|[1-9]\d{0,19})\.\d\d$/;
const PARTS = /^([^\d.,]*)([\d.,](?:[\d.,'’\s]*[\d.,])?(?:e[-+]?\d+)?)(\D*)$/i;
const SYMBOL = /[a-z]{0,2}\p{Sc}|\b(?:kr|zł|Kč|Ft|Fr)(?![a-z])\.?/giu;
const CODE = /\b(?!nan|inf)[a-z]{3}\b/i;
/** What may stand around the digits, which are `0` here, once symbols and spaces are gone. */
const SIGNS: Readonly<Record<string, string>> = { '0': '', '+0': '', '0+': '', '-0': '-', '0-': '-', '(0)': '-' };

/** Groups are of three digits, or of two before the last as in India. */
const grouped = (marks: string): string =>
  `[1-9]\\d{0,2}(?:(?:[${marks}]\\d{3})+|(?:[${marks}]\\d{2})+[${marks}]\\d{3})`;
const NOTATIONS: Readonly<Record<DecimalMark, RegExp>> = {
  point: new RegExp(`^(${grouped(",'’\\s")}|\\d*)(?:\\.(\\d*))?(e[-+]?\\d+)?$`, 'i'),
  comma: new RegExp(`^(${grouped(".'’\\s")}|\\d*)(?:,(\\d*))?(e[-+]?\\d+)?$`, 'i'),
};

/** With `decimal`, it also reads amounts as people format them. */
export function readMoney(value: unknown, decimal?: Convention<DecimalMark>): Money {
  if (typeof value === 'string' && CANONICAL.test(value) && decimal?.named !== 'comma') {
    decimal?.observe('point');
    return { amount: value, currency: null };
  }
  const text = textOf(value, 'balance', 'bad_amount');
  if (decimal === undefined || value instanceof NumberText) return { amount: canonical(text, text), currency: null };
  return readFormatted(text, decimal);
}

export function readCurrency(text: string): string | null {
  if (text === '') return null;
  if (/^[a-z]{3}$/i.test(text)) return text.toUpperCase();
  throw new Rejection('bad_currency', `The currency ${quoted(text)} is not a code of three letters, such as USD.`);
}

function readFormatted(text: string, decimal: Convention<DecimalMark>): Money {
  const bare = text.replace(SYMBOL, ' ').replace(/[\u2212\u2013]/g, '-');
  const parts = text.length > MAX_FORMATTED_CHARS ? null : PARTS.exec(bare);
  if (parts === null) throw notANumber(text);
  const [, before, number, after] = parts;
  const around = `${before} 0 ${after}`;
  const sign = SIGNS[around.replace(CODE, '').replace(/\s/g, '')];
  if (sign === undefined) throw notANumber(text);
  const amount = canonical(sign + withDecimalPoint(number!, decimal, text), text);
  return { amount, currency: CODE.exec(around)?.[0].toUpperCase() ?? null };
}

function withDecimalPoint(number: string, decimal: Convention<DecimalMark>, text: string): string {
  const readings = { point: reading(number, 'point'), comma: reading(number, 'comma') };
  if (readings.point === readings.comma) return readings.point ?? '';
  if (readings.point !== undefined && readings.comma !== undefined) {
    const mark = decimal.decide(number.includes('.') ? 'point' : 'comma');
    if (mark !== undefined) return readings[mark]!;
    throw new Rejection(
      'ambiguous_amount',
      `The balance ${quoted(text)} could be ${readings.point} or ${readings.comma}, and the column's other amounts ` +
        'do not tell. Name the decimal mark with --decimal point or --decimal comma.',
    );
  }
  const mark = readings.point === undefined ? 'comma' : 'point';
  if (decimal.named !== undefined && decimal.named !== mark) {
    throw new Rejection('bad_amount', `The balance ${quoted(text)} is not written as --decimal ${decimal.named} says.`);
  }
  decimal.observe(mark);
  return readings[mark]!;
}

function reading(number: string, mark: DecimalMark): string | undefined {
  const match = NOTATIONS[mark].exec(number);
  if (match === null) return undefined;
  const [, whole = '', fraction, exponent = ''] = match;
  return whole.replace(/\D/g, '') + (fraction === undefined ? '' : `.${fraction}`) + exponent;
}

function canonical(number: string, text: string): string {
  const digits = digitsOf(number);
  if (digits === undefined) throw notANumber(text);
  const { isNegative, whole, fraction } = digits;
  if (whole.length > MAX_WHOLE_DIGITS || fraction.length > MAX_FRACTION_DIGITS) {
    const limit = `${MAX_WHOLE_DIGITS} digits before the point, or ${MAX_FRACTION_DIGITS} after it`;
    throw new Rejection('amount_too_long', `The balance ${quoted(text)} has more than ${limit}.`);
  }
  return `${isNegative && whole + fraction !== '' ? '-' : ''}${whole || '0'}.${fraction.padEnd(2, '0')}`;
}

function notANumber(text: string): Rejection {
  return new Rejection('bad_amount', `The balance ${quoted(text)} is not a decimal number, such as 1234.50.`);
}
