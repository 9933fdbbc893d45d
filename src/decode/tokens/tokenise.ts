import type { CardEvent } from '../../cards/event.js';
import type { Lookup } from '../../cards/queries/account-view.js';
import { RealNumberWatch } from './real-numbers.js';
import { looksLikeToken, type TokenKey } from './token-key.js';
import { Rejection } from '../../errors.js';
import { withholdInput } from '../../mask.js';

/** The step between checking an event and applying it. */
export type Tokenise = (event: CardEvent) => CardEvent;

/** With a key, the step gives the event with tokens. With none it gives the event itself, and may call `warn` once. */
export function tokeniser(key: TokenKey | null, warn: (message: string) => void): Tokenise {
  if (key !== null) return (event) => withTokens(event, key);
  const watch = new RealNumberWatch(warn);
  return (event) => {
    watch.see(event.card);
    if (event.transfer?.to) watch.see(event.transfer.to);
    return event;
  };
}

/** Asks for the token of the card, and then for that of its successor if it has one. */
export function withTokens({ card, at, transfer, balance }: CardEvent, tokens: Pick<TokenKey, 'tokenOf'>): CardEvent {
  return {
    card: tokens.tokenOf(card),
    at,
    transfer: transfer?.to ? { to: tokens.tokenOf(transfer.to), op: transfer.op } : transfer,
    balance,
  };
}

/** The ids under which a card or a token may be stored. A text in the form of a token is first taken for one. */
export function idsOf(cardOrToken: string, key: TokenKey | null): [string, ...string[]] {
  if (key === null) return [cardOrToken];
  const token = key.tokenOf(cardOrToken);
  return looksLikeToken(cardOrToken) ? [cardOrToken, token] : [token];
}

/** The id to look up for a card or a token: the first of `idsOf` that exists, or else the first. */
export async function resolveId(cardOrToken: string, key: TokenKey | null, lookup: Lookup): Promise<string> {
  const ids = idsOf(cardOrToken, key);
  if (ids.length > 1) for (const id of ids) if ((await lookup([id], 0))[0] !== null) return id;
  return ids[0];
}

/** Runs a check whose rejection goes back to the caller. With a key, that does not quote the input. */
export function discreetly<Result>(key: TokenKey | null, check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    if (key === null || !(error instanceof Rejection)) throw error;
    throw new Rejection(error.code, withholdInput(error.message));
  }
}
