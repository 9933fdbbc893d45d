import { isUtf8 } from 'node:buffer';
import { Rejection } from '../../errors.js';
import type { ReadRecord } from '../../service/ports.js';
import type { CardLinks, Maximum } from '../model/rows.js';

const MAX_CARD_BYTES = 128;
/** A valid card id: trimmed, with no control character or half of a surrogate pair. */
const CARD = /^(?! )[^\p{Cc}\p{Cs}]+(?<! )$/u;
const AMOUNT = /^(?!-0\.00$)-?(0|[1-9]\d{0,19})\.\d\d(\d{0,15}[1-9])?$/;
const CURRENCY = /^[A-Z]{3}$/;

export interface AccountMaxima {
  readonly account: string;
  /** Empty for an account that no longer exists. */
  readonly maxBalances: readonly Maximum[];
}

/** What the vault needs of a card record. Throws a `Rejection` for what the service would never write. */
export function readCardRecord({ value }: ReadRecord): CardLinks {
  const { card, account, transferredTo } = parseObject(value);
  if (!isCard(card) || !isCard(account)) throw malformed('its card or account is missing, or is no card');
  if (!Array.isArray(transferredTo) || !transferredTo.every(isCard)) {
    throw malformed('its transferredTo is not a list of cards');
  }
  return { card, account, transferredTo };
}

/** What the vault needs of an account record or its tombstone. Throws a `Rejection` for a malformed one. */
export function readAccountRecord({ key, value }: ReadRecord): AccountMaxima {
  const { account, maxBalances } = value === null ? { account: textOf(key), maxBalances: [] } : parseObject(value);
  if (!isCard(account)) throw malformed('its account is missing, or is no card');
  if (!Array.isArray(maxBalances) || !maxBalances.every(isMaximum)) {
    throw malformed('its maxBalances is not a list of amounts and currencies');
  }
  return { account, maxBalances };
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

function isMaximum(value: unknown): value is Maximum {
  const { amount, currency } = (value ?? {}) as Record<string, unknown>;
  const isCurrency = currency === null || (typeof currency === 'string' && CURRENCY.test(currency));
  return isCurrency && typeof amount === 'string' && AMOUNT.test(amount);
}

function malformed(reason: string): Rejection {
  return new Rejection('malformed_record', reason);
}
