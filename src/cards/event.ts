/** What one row or message says about one card. Its parts apply together or not at all. */
export interface CardEvent {
  readonly card: string;
  /** Epoch milliseconds. */
  readonly at: number | null;
  readonly transfer: Transfer | null;
  readonly balance: Balance | null;
}

export interface Transfer {
  /** Null says only that the card was issued. */
  readonly to: string | null;
  readonly retract: boolean;
}

export interface Balance {
  /** In the canonical form of `amount.ts`. */
  readonly amount: string;
  readonly currency: string | null;
  readonly restate: boolean;
}
