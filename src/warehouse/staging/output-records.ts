import { isUtf8 } from 'node:buffer';
import { Rejection } from '../../errors.js';
import type { ReadRecord } from '../../service/ports.js';
import type { CardLinks, Maximum } from '../model/rows.js';

const MAX_CARD_BYTES = 128;
/** A valid card id: trimmed, with no control character or half of a surrogate pair. */
const CARD = /^(?! )[^\p{Cc}\p{Cs}]+(?<! )$/u;
const AMOUNT = /^(?!-0\.00$)-?(0|[1-9]\d{0,19})\.\d\d(\d{0,15}[1-9])?$/;
const TIME = /^(?!0000)\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3])(:[0-5]\d){2}\.\d{3}Z$/;
const CURRENCY = /^[A-Z]{3}$/;

export interface AccountMaxima {
  readonly account: string;
  /** Null for an account that no longer exists. */
  readonly maxBalances: readonly Maximum[] | null;
}

/** A card that no longer exists. */
export interface CardTombstone {
  readonly card: string;
  readonly account: null;
}

/** What the vault needs of a card record or its tombstone. Throws a `Rejection` for what the service would never write. */
export function readCardRecord({ key, value }: ReadRecord): CardLinks | CardTombstone {
  if (value === null) return { card: tombstoneKey(key), account: null };
  const { card, account, transferredTo, transferredAt } = parseObject(value);
  if (!isCard(card) || !isCard(account)) throw malformed('its card or account is missing, or is no card');
  if (!Array.isArray(transferredTo) || !transferredTo.every(isCard)) {
    throw malformed('its transferredTo is not a list of cards');
  }
  if (transferredAt !== undefined && !isTimes(transferredAt)) {
    throw malformed('its transferredAt is not an object of UTC times');
  }
  return {
    card,
    account,
    transferredTo: transferredTo.length > 1 ? [...new Set(transferredTo)] : transferredTo,
    transferredAt,
  };
}

/** What the vault needs of an account record or its tombstone. Throws a `Rejection` for a malformed one. */
export function readAccountRecord({ key, value }: ReadRecord): AccountMaxima {
  if (value === null) return { account: tombstoneKey(key), maxBalances: null };
  const { account, maxBalances } = parseObject(value);
  if (!isCard(account)) throw malformed('its account is missing, or is no card');
  if (!Array.isArray(maxBalances) || !maxBalances.every(isMaximum)) {
    throw malformed('its maxBalances is not a list of amounts and currencies');
  }
  return { account, maxBalances };
}

function tombstoneKey(key: Buffer | null): string {
  const card = textOf(key);
  if (!isCard(card)) throw malformed('it is a tombstone whose key is no card');
  return card;
}

function parseObject(value: Buffer | null): Record<string, unknown> {
  try {
    return (JSON.parse(textOf(value) ?? '') as Record<string, unknown> | null) ?? {};
  } catch {
    throw malformed('its value is not JSON');
  }
}

function textOf(bytes: Buffer | null): string | undefined {
  return bytes !== null && isUtf8(bytes) ? bytes.toString() : undefined;
}

function isCard(value: unknown): value is string {
  return typeof value === 'string' && CARD.test(value) && Buffer.byteLength(value) <= MAX_CARD_BYTES;
}

function isTimes(value: unknown): value is Record<string, string> {
  return typeof value === 'object' && value !== null && Object.values(value).every(isTime);
}

function isTime(value: unknown): boolean {
  // Only the last days of a month can be missing from the calendar.
  return (
    typeof value === 'string' &&
    TIME.test(value) &&
    (value.slice(8, 10) < '29' || new Date(value).toISOString() === value)
  );
}

function isMaximum(value: unknown): value is Maximum {
  const { amount, currency } = (value ?? {}) as Record<string, unknown>;
  const isCurrency = currency === null || (typeof currency === 'string' && CURRENCY.test(currency));
  return isCurrency && typeof amount === 'string' && AMOUNT.test(amount);
}

function malformed(reason: string): Rejection {
  return new Rejection('malformed_record', reason);
}
