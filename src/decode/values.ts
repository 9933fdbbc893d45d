import { Rejection } from '../errors.js';
import { maskCardNumbers } from '../mask.js';

/** A number as it was written. A float would lose the last digits of a card, and the cents of a large amount. */
export class NumberText {
  constructor(readonly text: string) {}
}

/** A time whose unit a schema gave. */
export class Instant {
  constructor(readonly epochMs: number) {}
}

const MAX_QUOTED_CHARS = 48;
const SPREADSHEET_TEXT = /^(?:'(?=[-+]?\d[\d .,-]*$)(.*)|="([^"]*)")$/;
/** White space, and the zero-width and direction marks that come with pasted text. */
const INVISIBLE = /[\s\u200b\u200e\u200f\u202a-\u202e\u2060]/;

/** The trimmed text of a field; empty if it has none. */
export function textOf(value: unknown, field: string, code: string): string {
  if (typeof value === 'string') return hasDigitsAtEnds(value) ? value : unwrapped(trimmed(value));
  if (value === null || value === undefined) return '';
  if (value instanceof NumberText) return value.text;
  throw new Rejection(code, `The ${field} is ${kindOf(value)}. It must be text or a number.`);
}

/** A quick test that most cells pass. Such text has nothing to trim or unwrap, and is no null marker. */
export function hasDigitsAtEnds(text: string): boolean {
  const first = text.charCodeAt(0);
  const last = text.charCodeAt(text.length - 1);
  return first >= 0x30 && first <= 0x39 && last >= 0x30 && last <= 0x39;
}

/** Converts a decimal as Avro, Connect and Parquet store it: a big-endian two's complement integer, and a scale. */
export function scaledNumber(unscaled: Uint8Array | bigint | number, scale: number): NumberText {
  const integer = typeof unscaled === 'object' ? twosComplement(unscaled) : BigInt(unscaled);
  const unit = 10n ** BigInt(Math.max(scale, 0));
  return new NumberText(scale >= 0 && integer % unit === 0n ? String(integer / unit) : `${integer}e${-scale}`);
}

/** Quotes input for an error message. It masks before it shortens, as a cut card number might not be recognised. */
export function quoted(text: string): string {
  const masked = maskCardNumbers(text);
  return JSON.stringify(masked.length > MAX_QUOTED_CHARS ? `${masked.slice(0, MAX_QUOTED_CHARS)}…` : masked);
}

function twosComplement(bytes: Uint8Array): bigint {
  const buffer = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
  if (buffer.length > 0 && buffer.length <= 6) return BigInt(buffer.readIntBE(0, buffer.length));
  return BigInt.asIntN(8 * buffer.length, BigInt(`0x0${buffer.toString('hex')}`));
}

function kindOf(value: unknown): string {
  if (value instanceof Instant) return 'a time';
  if (value instanceof Uint8Array) return 'binary';
  return Array.isArray(value) ? 'a list' : typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

function trimmed(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && INVISIBLE.test(text[start]!)) start++;
  while (start < end && INVISIBLE.test(text[end - 1]!)) end--;
  return text.slice(start, end);
}

/** Removes the wrapping with which spreadsheets keep digits as text: '0123 or ="0123". */
function unwrapped(text: string): string {
  const match = SPREADSHEET_TEXT.exec(text);
  return match === null ? text : trimmed(match[1] ?? match[2]!);
}
