/** What one row or message says about one card. Its parts apply together or not at all. With neither, it only names the card. */
export interface CardEvent {
  readonly card: string;
  /** Epoch milliseconds. */
  readonly at: number | null;
  readonly transfer: Transfer | null;
  readonly balance: Balance | null;
}

export interface Transfer {
  /** The successor, or null for none. With no `op`, null says only that the card was issued. */
  readonly to: string | null;
  /** Null adds the transfer. `retract` always has a `to`, and `erase` never has. */
  readonly op: TransferOp | null;
}

export const TRANSFER_OPS = ['retract', 'replace', 'erase'] as const;
export type TransferOp = (typeof TRANSFER_OPS)[number];

export interface Balance {
  /** In the canonical form of `amount.ts`. */
  readonly amount: string;
  readonly currency: string | null;
  readonly restate: boolean;
}

export function erasureOf(card: string): CardEvent {
  return { card, at: null, transfer: { to: null, op: 'erase' }, balance: null };
}
