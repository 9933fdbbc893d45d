import Big from 'big.js';
import { Rejection } from '../errors.js';
import type { GraphInput } from '../graph/events.js';
import { unpack } from '../graph/packing.js';

/** An exact decimal: a number where that prints with the same digits, and else text. Equal values are identical. */
export type Decimal = number | string;

const NUMERAL = /^[+-]?(\d{1,100}(\.\d{0,100})?|\.\d{1,100})(e[+-]?\d{1,2})?$/i;

export function add(a: Decimal, b: Decimal): Decimal {
  if (Number.isSafeInteger(a) && Number.isSafeInteger(b)) {
    const sum = (a as number) + (b as number);
    if (Number.isSafeInteger(sum)) return sum;
  }
  return canonical(new Big(a).plus(b));
}

export function subtract(a: Decimal, b: Decimal): Decimal {
  return add(a, typeof b === 'number' ? -b : new Big(b).neg().toFixed());
}

export function compareDecimals(a: Decimal, b: Decimal): number {
  return a === b ? 0 : Number(a) - Number(b) || new Big(a).cmp(b);
}

/** Reads a vertex's input as a decimal, or as null if it has none. Throws a `Rejection` for anything else. */
export function decimalOf(value: unknown): Decimal | null {
  if (value === null || value === undefined) return null;
  if (typeof value === 'number' && Number.isFinite(value)) return value + 0;
  const text = typeof value === 'string' || typeof value === 'bigint' ? String(value).trim() : '';
  if (NUMERAL.test(text)) return canonical(new Big(text.replace(/^\+/, '')));
  throw new Rejection('bad_value', 'The value of a vertex must be a decimal number, such as 12 or -0.5.');
}

export function checkDecimal(input: GraphInput): void {
  if ('id' in input) decimalOf(unpack(input.value));
}

function canonical(exact: Big): Decimal {
  const number = Number(exact.toString());
  return Number.isFinite(number) && exact.eq(number) ? number + 0 : exact.toFixed();
}
