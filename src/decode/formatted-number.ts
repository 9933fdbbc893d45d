import { Rejection } from '../errors.js';
import type { DecimalFormat, DecimalMark } from './column-format.js';
import { quoted } from './values.js';

export interface FormattedNumber {
  /** The number with a decimal point, and without thousands separators or currency symbols. */
  readonly number: string;
  /** The currency code that was written with the number. */
  readonly currency: string | null;
  readonly symbol?: string | undefined;
}

const MAX_FORMATTED_CHARS = 100;
const PARTS = /^([^\d.,]*)([\d.,](?:[\d.,'’\s]*[\d.,])?(?:e[-+]?\d+)?)(\D*)$/i;
const SYMBOL = /[a-z]{0,2}\p{Sc}|\b(?:kr|zł|Kč|Ft|Fr)(?![a-z])\.?/giu;
const FULL_WIDTH = /[０-９．，－]/g;
const CODE = /\b(?!nan|inf)[a-z]{3}\b/i;
/** The ways to write a sign, with `0` standing for the digits. Accountants put a negative amount in brackets. */
const SIGNS: Readonly<Record<string, string>> = { '0': '', '+0': '', '0+': '', '-0': '-', '0-': '-', '(0)': '-' };

/** A pattern for digits with thousands separators. Groups have three digits, or two before the last as in India. */
const grouped = (marks: string): string =>
  `[1-9]\\d{0,2}(?:(?:[${marks}]\\d{3})+|(?:[${marks}]\\d{2})+[${marks}]\\d{3})`;
const NOTATIONS: Readonly<Record<DecimalMark, RegExp>> = {
  point: new RegExp(`^(${grouped(",'’\\s")}|\\d*)(?:\\.(\\d*))?(e[-+]?\\d+)?$`, 'i'),
  comma: new RegExp(`^(${grouped(".'’\\s")}|\\d*)(?:,(\\d*))?(e[-+]?\\d+)?$`, 'i'),
};

/** Parses a number such as "(1,234.50) USD". Undefined for other text. `field` names it in a rejection. */
export function readFormatted(text: string, decimal: DecimalFormat, field: string): FormattedNumber | undefined {
  const bare = text
    .replace(FULL_WIDTH, (char) => char.normalize('NFKC'))
    .replace(SYMBOL, ' ')
    .replace(/[\u2212\u2013]/g, '-');
  const parts = text.length > MAX_FORMATTED_CHARS ? null : PARTS.exec(bare);
  if (parts === null) return undefined;
  const [, before, number, after] = parts;
  const around = `${before} 0 ${after}`;
  const sign = SIGNS[around.replace(CODE, '').replace(/\s/g, '')];
  if (sign === undefined) return undefined;
  const digits = withDecimalPoint(number!, decimal, () => `The ${field} ${quoted(text)}`);
  if (digits === undefined) return undefined;
  const currency = CODE.exec(around)?.[0].toUpperCase() ?? null;
  return { number: sign + digits, currency, symbol: text.match(SYMBOL)?.join('') };
}

function withDecimalPoint(number: string, decimal: DecimalFormat, subject: () => string): string | undefined {
  const readings = { point: reading(number, 'point'), comma: reading(number, 'comma') };
  if (readings.point === readings.comma) return readings.point;
  if (readings.point !== undefined && readings.comma !== undefined) {
    const mark = decimal.resolve(number.includes('.') ? 'point' : 'comma');
    if (mark !== undefined) return readings[mark];
    throw new Rejection(
      'ambiguous_amount',
      `${subject()} could be "${readings.point}" or "${readings.comma}", and the column's other amounts ` +
        'do not tell. Name the decimal mark with --decimal point or --decimal comma.',
    );
  }
  const mark = readings.point === undefined ? 'comma' : 'point';
  if (decimal.specified !== undefined && decimal.specified !== mark) {
    throw new Rejection('bad_amount', `${subject()} is not written as --decimal ${decimal.specified} says.`);
  }
  decimal.observe(mark);
  return readings[mark];
}

function reading(number: string, mark: DecimalMark): string | undefined {
  const match = NOTATIONS[mark].exec(number);
  if (match === null) return undefined;
  const [, whole = '', fraction, exponent = ''] = match;
  if (exponent !== '' && /\D/.test(whole)) return undefined;
  return whole.replace(/\D/g, '') + (fraction === undefined ? '' : `.${fraction}`) + exponent;
}
