import { Rejection } from '../errors.js';
import { NumberText, quoted, textOf } from './values.js';

const MAX_CARD_BYTES = 128;

const PLAIN_NUMBER = /^[1-9]\d{0,127}$/;
const PLACEHOLDER = /^(null|none|nan|n\/a|\\n|-|0*)$/i;
const GROUPED = /^\d+([ \u00a0\u202f\u2010-\u2013-]+\d+)+$/;
const WHOLE_FLOAT = /^(\d+)\.0+$/;
const SCIENTIFIC = /^\d([.,]\d+e\+?|e\+)\d+$/i;
const MASKED = /^[\d*•●x#. -]+$/i;
const MASK = /[*•●]|[x#]{4}|^\d{4,}[ -]?\.{3,}[ -]?\d{4}$/i;
const CONTROL = /\p{Cc}/u;
/** What is left of a byte that could not be decoded, here or by an earlier program. */
const UNDECODED = /[\p{Cs}\ufffd]/u;

/** Normalises a card id, so that each card has one spelling. Null for a placeholder such as NULL or 0. */
export function readCardId(value: unknown, field = 'card'): string | null {
  if (typeof value === 'string' && PLAIN_NUMBER.test(value)) return value;
  const text = textOf(value, field, 'bad_card');
  const card = withoutFormatting(text.normalize('NFC'));
  if (PLACEHOLDER.test(card)) return null;
  const fault = faultOf(card, value instanceof NumberText);
  if (fault === undefined) return card;
  throw new Rejection(fault[0], `The ${field} ${quoted(text)} ${fault[1]}`);
}

function withoutFormatting(text: string): string {
  const whole = WHOLE_FLOAT.exec(text)?.[1];
  if (whole !== undefined) return Number.isSafeInteger(Number(whole)) ? whole : text;
  if (text.length > MAX_CARD_BYTES || !GROUPED.test(text)) return text;
  const digits = text.replace(/\D/g, '');
  return digits.length >= 12 && digits.length <= 19 ? digits : text;
}

function faultOf(card: string, isNumber: boolean): [code: string, cause: string] | undefined {
  if (UNDECODED.test(card)) {
    return [
      'bad_encoding',
      'holds bytes that are not valid text. For a file, name its encoding, as in --encoding windows-1252.',
    ];
  }
  if (Buffer.byteLength(card) > MAX_CARD_BYTES) return ['card_too_long', `is longer than ${MAX_CARD_BYTES} bytes.`];
  if (CONTROL.test(card)) return ['bad_card', 'holds a control character.'];
  if (SCIENTIFIC.test(card) || WHOLE_FLOAT.test(card) || (isNumber && /e/i.test(card))) {
    return ['rounded_card', 'went through a floating-point number, and may have lost digits. Export it as text.'];
  }
  if (isNumber && card.includes('.')) return ['bad_card', 'is a number with a fraction.'];
  if (MASKED.test(card) && MASK.test(card)) {
    return ['masked_card', 'is masked, so several cards could share it. Use the whole number, or a token.'];
  }
  return undefined;
}
