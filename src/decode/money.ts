import { Rejection } from '../errors.js';
import type { DecimalFormat } from './column-format.js';
import { digitsOf } from './decimal.js';
import { readFormatted } from './formatted-number.js';
import { NumberText, quoted, textOf } from './values.js';

export interface Money {
  /** An exact decimal, in the canonical form that `cards/amount.ts` defines. */
  readonly amount: string;
  /** The currency code that was written with the amount, as in "12.50 EUR". */
  readonly currency: string | null;
}

const MAX_WHOLE_DIGITS = 20;
const MAX_FRACTION_DIGITS = 18;

const CANONICAL = /^(?!-0\.00)-?(0|[1-9]\d{0,19})\.\d\d$/;

/** Parses a balance. Given `decimal`, it also takes formatted amounts, such as "1.234,50 €". */
export function readMoney(value: unknown, decimal?: DecimalFormat): Money {
  if (typeof value === 'string' && CANONICAL.test(value) && decimal?.specified !== 'comma') {
    decimal?.observe('point');
    return { amount: value, currency: null };
  }
  const text = textOf(value, 'balance', 'bad_amount');
  if (decimal === undefined || value instanceof NumberText) return { amount: canonical(text, text), currency: null };
  const formatted = readFormatted(text, decimal, 'balance');
  if (formatted === undefined) throw notANumber(text);
  return { amount: canonical(formatted.number, text), currency: formatted.currency };
}

export function readCurrency(text: string): string | null {
  if (text === '') return null;
  if (/^[a-z]{3}$/i.test(text)) return text.toUpperCase();
  throw new Rejection('bad_currency', `The currency ${quoted(text)} is not a code of three letters, such as USD.`);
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
