import { Rejection } from '../errors.js';
import type { DecimalFormat } from './column-format.js';
import { digitsOf, rounded, type Digits } from './decimal.js';
import { readFormatted } from './formatted-number.js';
import { NumberText, quoted, textOf } from './values.js';

export interface Money {
  /** An exact decimal, in the canonical form that `cards/amount.ts` defines. */
  readonly amount: string;
  /** The currency code that was written with the amount, as in "12.50 EUR". */
  readonly currency: string | null;
  readonly symbol?: string | undefined;
}

const MAX_WHOLE_DIGITS = 20;
const MAX_FRACTION_DIGITS = 18;

/** A 64-bit float is written with this many digits where no shorter text gives it back. */
const FLOAT_DIGITS = { least: 15, most: 17 };

const CANONICAL = /^(?!-0\.00)-?(0|[1-9]\d{0,19})\.\d\d$/;

/** Parses a balance. Given `decimal`, it also takes formatted amounts, such as "1.234,50 €", and a float's dust. */
export function readMoney(value: unknown, decimal?: DecimalFormat): Money {
  if (typeof value === 'string' && CANONICAL.test(value) && decimal?.specified !== 'comma') {
    decimal?.observe('point');
    return { amount: value, currency: null };
  }
  const text = textOf(value, 'balance', 'bad_amount');
  if (decimal === undefined || value instanceof NumberText) {
    return { amount: canonical(text, text, decimal !== undefined), currency: null };
  }
  const formatted = readFormatted(text, decimal, 'balance');
  if (formatted === undefined) throw notANumber(text);
  return { amount: canonical(formatted.number, text, true), currency: formatted.currency, symbol: formatted.symbol };
}

export function readCurrency(text: string): string | null {
  if (text === '') return null;
  if (/^[a-z]{3}$/i.test(text)) return text.toUpperCase();
  throw new Rejection('bad_currency', `The currency ${quoted(text)} is not a code of three letters, such as USD.`);
}

function canonical(number: string, text: string, dropsDust: boolean): string {
  const digits = digitsOf(number);
  if (digits === undefined) throw notANumber(text);
  const isDusty = dropsDust && digits.fraction.length > MAX_FRACTION_DIGITS && isFloat(number, digits);
  const { isNegative, whole, fraction } = isDusty ? rounded(digits, MAX_FRACTION_DIGITS) : digits;
  if (whole.length > MAX_WHOLE_DIGITS || fraction.length > MAX_FRACTION_DIGITS) {
    const limit = `${MAX_WHOLE_DIGITS} digits before the point, or ${MAX_FRACTION_DIGITS} after it`;
    throw new Rejection('amount_too_long', `The balance ${quoted(text)} has more than ${limit}.`);
  }
  return `${isNegative && whole + fraction !== '' ? '-' : ''}${whole || '0'}.${fraction.padEnd(2, '0')}`;
}

/** Whether a number was printed from a float, so that its last digits are an accident of binary arithmetic. */
function isFloat(number: string, { whole, fraction }: Digits): boolean {
  const significant = (whole + fraction).replace(/^0+/, '');
  if (significant.length <= FLOAT_DIGITS.most) return significant.length >= FLOAT_DIGITS.least || /e/i.test(number);
  const printed = Math.abs(Number(number)).toExponential(Math.min(significant.length - 1, 100));
  return printed.replace('.', '').startsWith(`${significant}e`);
}

function notANumber(text: string): Rejection {
  return new Rejection('bad_amount', `The balance ${quoted(text)} is not a decimal number, such as 1234.50.`);
}
