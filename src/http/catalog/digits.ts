// The page runs this module too, so it imports nothing.

/** What someone knows of a card number: at least its last four digits, and perhaps its first. */
export interface KnownDigits {
  readonly first: string;
  readonly last: string;
}

const PARTIAL_NUMBER = /^(?:(\d{0,11})[*•●x#.…_]+)?(\d{4,11})$/i;
const LAST_FOUR = /\d{4}$/;
const TOKEN_WITH_DIGITS = /^[\da-f]{32}_\d{4}$/;
/** The token of a short card. Digits at its end are there by chance. */
const BARE_TOKEN = /^(?!\d+$)[\da-f]{32}$/;

/** Reads `1234`, `…1234`, `**** 1234` or `4111 11** **** 1234`. Null for anything else. */
export function readKnownDigits(text: string): KnownDigits | null {
  const [, first = '', last] = PARTIAL_NUMBER.exec(text.replace(/[\s-]/g, '')) ?? [];
  return last === undefined ? null : { first, last };
}

/** Null for a card that does not end in four digits. */
export function lastFourOf(card: string): string | null {
  const end = card.slice(-4);
  return LAST_FOUR.test(end) && !(card.length === 32 && BARE_TOKEN.test(card)) ? end : null;
}

/** A token keeps only the last four digits of its card, so the others cannot rule it out. */
export function fitsDigits(card: string, { first, last }: KnownDigits): boolean {
  if (TOKEN_WITH_DIGITS.test(card)) return card.endsWith(last.slice(-4));
  return card.length >= first.length + last.length && card.startsWith(first) && card.endsWith(last);
}
