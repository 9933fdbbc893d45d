import { html, momentOf, money } from './dom.js';
import { linkTo } from './links.js';

/**
 * @import { AccountPicture } from '../../cards/queries/account-picture.js'
 * @import { CardFacts } from '../../cards/queries/account-view.js'
 * @import { Child } from './dom.js'
 */

/**
 * Why the account has its number. It follows the rank: origins first, then the earliest date, then id order.
 * @param {AccountPicture} picture
 * @returns {Child[]}
 */
export function whyNumber({ account, card, cards, landmarks }) {
  const own = landmarks.find((other) => other.card === account.account);
  if (own === undefined) return [];
  if (account.cardCount === 1) return ['It is the only card of the account.'];
  const isOrigin = own.predecessorCount === 0;
  // The chosen card's root is the rival that a reader has most likely expected.
  const rival = [...landmarks.filter((other) => other.card === card.root), ...cards, ...landmarks].find(
    (other) => other.card !== own.card && (other.predecessorCount === 0) === isOrigin,
  );
  if (isOrigin && rival === undefined && cards.length === account.cardCount) {
    return ['It is the only origin: the one card to which no other was transferred.'];
  }
  const [field, peers] = isOrigin
    ? ['It is an origin, since no other card was transferred to it.', 'origin']
    : ['Transfers go round in a loop, so the account has no origin and any card may be its number.', 'card'];
  const rule =
    own.since === null
      ? `No ${peers} has a date, so the lowest number wins.`
      : `Its first event is dated ${momentOf(own.since)}, and no ${peers} has an earlier one.`;
  return [`${field} ${rule}`, ...(rival === undefined || own.since === null ? [] : whyNotRival(rival, own))];
}

/**
 * @param {CardFacts} rival
 * @param {CardFacts} own
 */
function whyNotRival({ card, since }, own) {
  if (since === null) return [' ', linkTo(card), ' has no date, which counts as last.'];
  if (since === own.since) return [' ', linkTo(card), ' has the same date, and the lower number wins.'];
  return [' That of ', linkTo(card), ` is dated ${momentOf(since)}.`];
}

/**
 * A maximum, the card that reached it, and what might surprise a reader about that.
 * @param {import('../../cards/card.js').MaxBalance} maximum
 * @param {AccountPicture} picture
 */
export function whyMaximum(maximum, { card: chosen, landmarks }) {
  const peakOf = (/** @type {CardFacts} */ { peaks }) => peaks.find(({ currency }) => currency === maximum.currency);
  const holder = landmarks.find(({ card }) => card === maximum.card);
  const restatedAt = (holder && peakOf(holder)?.restatedAt) ?? null;
  const notes = [
    holder?.isLeaf === false && 'A replaced card’s peak still counts.',
    restatedAt !== null && `Its peak was restated on ${momentOf(restatedAt)}.`,
    chosen.card !== maximum.card &&
      peakOf(chosen)?.amount === maximum.amount &&
      'This card reached the same, and the lower number is named.',
  ].filter((note) => note !== false);
  return html(
    'div',
    {},
    html('strong', {}, money(maximum)),
    ' ',
    html('span', { class: 'holder' }, 'on ', linkTo(maximum.card)),
    ...(notes.length === 0 ? [] : [html('p', {}, notes.join(' '))]),
  );
}
