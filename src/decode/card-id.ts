import { Rejection } from '../errors.js';
import { withoutNumberFormat } from './id-spelling.js';
import { isFormulaError, type NullMarkers } from './null-markers.js';
import { NumberText, quoted, textOf } from './values.js';

const MAX_CARD_BYTES = 128;

const PLAIN_NUMBER = /^[1-9]\d{0,127}$/;
const PLACEHOLDER = /^(null|none|nan|n\/a|\\n|-|0*)$/i;
const GROUPED = /^\d+([ \u00a0\u202f\u2010-\u2013-]+\d+)+$/;
const WHOLE_FLOAT = /^(\d+)\.0+$/;
const SCIENTIFIC = /^\d([.,]\d+e\+?|e\+)\d+$/i;
const MASKED = /^[\d*•●x#. -]+$/i;
const MASK = /[*•●]|[x#]{4}|^\d{4,}[ -]?\.{3,}[ -]?\d{4}$/i;
/** What Spark, R and pandas show of a value that is too long for its column. */
const CUT_SHORT = /^(\d{4,})?(\.{3}|…)$|^(\.{3}|…)\d{4}$/;
const SIGNED = /^\+(?=\d+(\.0+)?$)/;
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

/** Normalises a card id in a file, where it may also be a null marker, or be formatted as a number. */
export function readExportedCardId(value: unknown, field: string, nulls: NullMarkers): string | null {
  if (typeof value !== 'string') {
    return value instanceof NumberText && nulls.isOwn(value.text) ? null : readCardId(value, field);
  }
  if (PLAIN_NUMBER.test(value)) return nulls.isOwn(value) ? null : value;
  const text = textOf(value, field, 'bad_card');
  if (nulls.has(text)) return null;
  if (isFormulaError(text)) {
    throw new Rejection(
      'bad_card',
      `The ${field} ${quoted(text)} is the error of a formula. Mend it in the spreadsheet.`,
    );
  }
  if (CUT_SHORT.test(text)) {
    throw new Rejection('masked_card', `The ${field} ${quoted(text)} was cut short for display. Export it whole.`);
  }
  return readCardId(withoutNumberFormat(text).replace(SIGNED, ''), field);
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
    return [
      'masked_card',
      'is masked, so several cards could share it. Use the whole number, or an id that only this card has.',
    ];
  }
  return undefined;
}
