import { Rejection } from '../errors.js';
import { maskCardNumbers } from '../mask.js';

/** A number as it was written. A float would lose the last digits of a card, and the cents of a large amount. */
export class NumberText {
  constructor(readonly text: string) {}
}

const MAX_QUOTED_CHARS = 48;
const SPREADSHEET_TEXT = /^(?:'(?=[-+]?\d[\d .,-]*$)(.*)|="([^"]*)")$/;
/** White space, and the zero-width and direction marks that come with pasted text. */
const INVISIBLE = /[\s\u200b\u200e\u200f\u202a-\u202e\u2060]/;

/** The trimmed text of a field; empty if it has none. */
export function textOf(value: unknown, field: string, code: string): string {
  if (typeof value === 'string') return unwrapped(trimmed(value));
  if (value === null || value === undefined) return '';
  if (value instanceof NumberText) return value.text;
  const kind = Array.isArray(value) ? 'a list' : typeof value === 'object' ? 'an object' : `a ${typeof value}`;
  throw new Rejection(code, `The ${field} is ${kind}. It must be text or a number.`);
}

/** Quotes input for an error message. It masks before it shortens, as a cut card number might not be recognised. */
export function quoted(text: string): string {
  const masked = maskCardNumbers(text);
  return JSON.stringify(masked.length > MAX_QUOTED_CHARS ? `${masked.slice(0, MAX_QUOTED_CHARS)}…` : masked);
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
