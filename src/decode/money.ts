import { Rejection } from '../errors.js';
import type { Convention, DecimalMark } from './convention.js';
import { digitsOf } from './decimal.js';
import { readFormatted } from './formatted-number.js';
import { NumberText, quoted, textOf } from './values.js';

export interface Money {
  /** In the canonical form of `amount.ts`. */
  readonly amount: string;
  /** A code that was written with the amount. */
  readonly currency: string | null;
}

const MAX_WHOLE_DIGITS = 20;
const MAX_FRACTION_DIGITS = 18;

const CANONICAL = /^(?!-0\.00)-?(0|[1-9]\d{0,19})\.\d\d$/;

/** With `decimal`, it also reads amounts as people format them. */
export function readMoney(value: unknown, decimal?: Convention<DecimalMark>): Money {
  if (typeof value === 'string' && CANONICAL.test(value) && decimal?.named !== 'comma') {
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
