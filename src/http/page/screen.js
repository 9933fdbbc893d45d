import { readKnownDigits } from '../catalog/digits.js';
import { Refusal } from './api.js';
import { byId, counted, grouped, html } from './dom.js';
import { drawAccount } from './drawing.js';
import { buttonTo } from './links.js';
import { describeDeadLetters, describeList, describeProgress } from './lists.js';
import { describeAccount } from './summary.js';
import { Viewport } from './viewport.js';

/**
 * @import { Requests } from './api.js'
 * @import { CardPlace, ListPlace, Place } from './links.js'
 */

/** The server waits a while before it tells of its progress, so this need not be long. */
const PROGRESS_PAUSE_MS = 200;
const MASK_MARK = /[*•●…]/;
const HINTS = {
  start: 'Type a card, or its last four digits, to see its account.',
  forgotten: 'The page keeps cards only until it is reloaded. Type a card to see its account.',
};

export const viewport = new Viewport(byId('viewport'));

/**
 * Fetches what a place shows, and shows it.
 * @param {Place} place
 * @param {Requests} requests
 */
export async function showPlace(place, requests) {
  if (place.kind === 'start' || place.kind === 'forgotten') showHint(HINTS[place.kind]);
  else if (place.kind === 'letters') showPanel(describeDeadLetters(await requests.deadLetters()));
  else if (place.kind === 'card') await showCard(place, requests);
  else await showList(place, requests);
}

/** @param {string} text */
export function showHint(text) {
  showPanel([]);
  byId('viewport').replaceChildren(html('p', { class: 'hint' }, text));
}

/**
 * A few digits may be a whole card or the end of one. The card comes first, and the search is offered beside it.
 * @param {CardPlace} place
 * @param {Requests} requests
 */
async function showCard({ card, mayBeDigits }, requests) {
  const search = mayBeDigits && readKnownDigits(card) ? /** @type {const} */ ({ kind: 'search', digits: card }) : null;
  if (search !== null && MASK_MARK.test(card)) return showList(search, requests);
  const picture = await requests.account(card).catch((error) => {
    if (search !== null && error instanceof Refusal && /_card$|^card_unknown$/.test(error.code)) return search;
    throw error;
  });
  if ('digits' in picture) return showList(picture, requests);

  const drawing = drawAccount(picture);
  const [drawn, { cardCount }] = [picture.cards.length, picture.account];
  showPanel([]);
  fill('summary', describeAccount(picture));
  fill(
    'omitted',
    [
      drawn < cardCount && `Showing ${grouped(drawn)} of ${grouped(cardCount)} cards. Dashed boxes lead to the rest. `,
      drawing.omittedTransfers > 0 && `Left out: ${counted(drawing.omittedTransfers, 'transfer')}. `,
      search !== null && buttonTo('Find all cards that end in these digits', search),
    ].filter((note) => note !== false),
  );
  viewport.show(drawing);
}

/**
 * @param {ListPlace} place
 * @param {Requests} requests
 */
async function showList(place, requests) {
  for (;;) {
    const answer = await requests.list(place);
    if ('rows' in answer) return showPanel(describeList(place, answer));
    const parts = describeProgress(place, answer.progress);
    const shown = byId('list').querySelector(':scope > p:has(+ progress)');
    // Only the figures change, so that the focus stays where it is.
    if (shown === null || byId('main').ariaBusy === 'true') showPanel(parts);
    else {
      shown.nextElementSibling?.remove();
      shown.replaceWith(...parts.slice(-2));
    }
    byId('main').ariaBusy = 'false';
    await new Promise((resolve) => setTimeout(resolve, PROGRESS_PAUSE_MS));
  }
}

/**
 * Shows a list in place of the drawing, or with no parts an empty drawing. Nothing of the last account stays.
 * @param {Node[]} parts
 */
function showPanel(parts) {
  fill('list', parts);
  fill('summary', []);
  fill('omitted', []);
  byId('viewport').replaceChildren();
  byId('graph').hidden = parts.length > 0;
}

/**
 * @param {string} id
 * @param {(Node | string)[]} children
 */
export function fill(id, children) {
  byId(id).replaceChildren(...children);
  byId(id).hidden = children.length === 0;
}
