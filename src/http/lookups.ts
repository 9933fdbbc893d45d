import { setImmediate as nextTurn } from 'node:timers/promises';
import { pictureAccount } from '../cards/queries/account-picture.js';
import { pathOf, viewAccount, type AccountView, type CardDetails, type Lookup } from '../cards/queries/account-view.js';
import { readCardId } from '../decode/card-id.js';
import { quoted } from '../decode/values.js';
import type { AuditAction } from '../audit.js';
import { badRequest, HttpError, json, unavailable, wholeNumberIn, type Request, type Route } from './route.js';
import type { TokenKey } from '../decode/tokens/token-key.js';
import { discreetly, resolveId } from '../decode/tokens/tokenise.js';

export const MAX_VIEW_CARDS = 10_000;
const VIEW_ATTEMPTS = 3;

/** What `POST /view` answers. */
export interface ViewAnswer extends AccountView {
  /** The cards from the root to this one. Past level 100 it is null, unless `wholePath` was asked for. */
  readonly path: readonly string[] | null;
}

export function lookupRoutes(lookup: Lookup, key: TokenKey | null): Route[] {
  const idOf = (text: string): Promise<string> =>
    resolveId(discreetly(key, () => readCardId(text)) ?? text, key, lookup);
  const find = async ({ parameter, audit }: Request, action: AuditAction): Promise<[string, CardDetails | null]> => {
    const id = await idOf(parameter);
    await audit(action, [id]);
    return [id, (await lookup([id], 0))[0] ?? null];
  };
  return [
    {
      method: 'GET',
      path: '/cards/:card',
      answer: async (request) => {
        const [id, details] = await find(request, 'card');
        return json(details?.record ?? unknownCard(id));
      },
    },
    {
      method: 'GET',
      path: '/accounts/:account',
      answer: async (request) => {
        const [id, details] = await find(request, 'account');
        return json(details?.accountRecord ?? unknownAccount(id, details !== null));
      },
    },
    // A POST keeps the card out of the logs of proxies.
    {
      method: 'POST',
      path: '/view',
      answer: async (request) => {
        const [card, limit] = [cardIn(request), wholeNumberIn(request, 'limit', 1, MAX_VIEW_CARDS)];
        const read = yielding(lookup, request.signal);
        const found = await gather(read, await idOf(card), request, (id) => viewAccount(read, id, limit));
        const path = request.body.wholePath === true ? await pathOf(read, found.card) : found.card.path;
        return json({ ...found, path } satisfies ViewAnswer);
      },
    },
    {
      method: 'POST',
      path: '/page/account',
      answer: async (request) => {
        const read = yielding(lookup, request.signal);
        return json(await gather(read, await idOf(cardIn(request)), request, (id) => pictureAccount(read, id)));
      },
    },
  ];
}

export function cardIn({ body: { card } }: Request): string {
  if (typeof card !== 'string') throw badRequest('The card must be text.');
  return card;
}

/** Reads a card's account in many look-ups. An epoch may renumber the account between two of them, so it tries again. */
async function gather<View>(
  lookup: Lookup,
  id: string,
  { audit }: Request,
  view: (id: string) => Promise<View | null>,
): Promise<View> {
  await audit('view', [id]);
  for (let attempt = 0; attempt < VIEW_ATTEMPTS; attempt++) {
    const found = await view(id);
    if (found) return found;
    if ((await lookup([id], 0))[0] === null) unknownCard(id);
  }
  throw unavailable('The account is changing. Ask again.');
}

/** Makes a lookup yield to the event loop and stop on abort, so a large view delays no epoch or heartbeat. */
function yielding(lookup: Lookup, signal: AbortSignal): Lookup {
  return async (cards, maxPredecessors) => {
    await nextTurn();
    signal.throwIfAborted();
    return lookup(cards, maxPredecessors);
  };
}

export function unknownCard(text: string): never {
  throw new HttpError(404, 'card_unknown', `There is no card ${quoted(text)}.`);
}

function unknownAccount(text: string, isCard: boolean): never {
  const hint = isCard ? " It is a card of another account, which the card's record names." : '';
  throw new HttpError(404, 'account_unknown', `There is no account ${quoted(text)}.${hint}`);
}
