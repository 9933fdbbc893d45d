import { setImmediate as nextTurn } from 'node:timers/promises';
import { pathOf, viewAccount, type AccountView, type CardDetails, type Lookup } from '../cards/queries/account-view.js';
import { readCardId } from '../decode/card-id.js';
import { quoted } from '../decode/values.js';
import type { AuditAction } from '../audit.js';
import { badRequest, HttpError, json, unavailable, wholeNumberIn, type Request, type Route } from './route.js';

export const MAX_VIEW_CARDS = 10_000;
const VIEW_ATTEMPTS = 3;

/** What `POST /view` answers. */
export interface ViewAnswer extends AccountView {
  /** The cards from the root to this one. Past level 100 it is null, unless `wholePath` was asked for. */
  readonly path: readonly string[] | null;
}

export function lookupRoutes(lookup: Lookup): Route[] {
  const detailsOf = async ({ parameter, audit }: Request, action: AuditAction): Promise<CardDetails | null> => {
    const id = idOf(parameter);
    await audit(action, [id]);
    return (await lookup([id], 0))[0] ?? null;
  };
  return [
    {
      method: 'GET',
      path: '/cards/:card',
      answer: async (request) => json((await detailsOf(request, 'card'))?.record ?? unknownCard(request.parameter)),
    },
    {
      method: 'GET',
      path: '/accounts/:account',
      answer: async (request) => {
        const details = await detailsOf(request, 'account');
        return json(details?.accountRecord ?? unknownAccount(request.parameter, details !== null));
      },
    },
    // A POST keeps the card out of the logs of proxies.
    { method: 'POST', path: '/view', answer: async (request) => json(await view(lookup, request)) },
  ];
}

async function view(source: Lookup, request: Request): Promise<ViewAnswer> {
  const { card, wholePath } = request.body;
  if (typeof card !== 'string') throw badRequest('The card must be text.');
  const id = idOf(card);
  const limit = wholeNumberIn(request, 'limit', 1, MAX_VIEW_CARDS);
  await request.audit('view', [id]);
  const lookup = yielding(source, request.signal);
  // An epoch may renumber the account between two of a view's look-ups.
  for (let attempt = 0; attempt < VIEW_ATTEMPTS; attempt++) {
    const found = await viewAccount(lookup, id, limit);
    if (found) return { ...found, path: wholePath === true ? await pathOf(lookup, found.card) : found.card.path };
    if ((await lookup([id], 0))[0] === null) unknownCard(card);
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

function idOf(text: string): string {
  return readCardId(text) ?? text;
}

function unknownCard(text: string): never {
  throw new HttpError(404, 'card_unknown', `There is no card ${quoted(text)}.`);
}

function unknownAccount(text: string, isCard: boolean): never {
  const hint = isCard ? " It is a card of another account, which the card's record names." : '';
  throw new HttpError(404, 'account_unknown', `There is no account ${quoted(text)}.${hint}`);
}
