import { maskCardNumbers } from '../../mask.js';
import { facts, grouped, html, momentOf, money, transferTime } from './dom.js';
import { buttonTo, linkTo } from './links.js';
import { whyMaximum, whyNumber } from './reasons.js';

/** @import { AccountPicture } from '../../cards/queries/account-picture.js' */

const MAX_LINKS = 6;

/**
 * The account in words. Its links lead to the marked cards, also where these are too far away to be drawn.
 * @param {AccountPicture} picture
 */
export function describeAccount(picture) {
  const { account } = picture;
  const active = account.activeCards?.slice(0, MAX_LINKS) ?? [];
  const maxima = account.maxBalances.map((maximum) => whyMaximum(maximum, picture));
  return [
    html('h2', {}, 'Account ', linkTo(account.account)),
    html('p', { id: 'why' }, html('strong', {}, 'Why this number? '), ...whyNumber(picture)),
    facts([
      ['Cards', grouped(account.cardCount)],
      ['Active', grouped(account.activeCount), html('div', { class: 'links' }, ...active.map(linkTo))],
      ['Loops', account.hasCycle ? 'yes' : 'none'],
      ['Max balance', ...orNone(maxima)],
    ]),
    ...describeCard(picture),
  ];
}

/** @param {AccountPicture} picture */
function describeCard({ card: chosen, cards }) {
  const { card, root, level, since, peaks, transferredTo, predecessorCount } = chosen;
  const before = cards.filter((other) => other.card !== card && other.transferredTo.includes(card));
  const from = before.map((other) => describeTransfer(other.card, transferTime(other, card)));
  const to = transferredTo.slice(0, MAX_LINKS).map((next) => describeTransfer(next, transferTime(chosen, next)));
  /** @type {(some: Node[], count: number, side: 'predecessors' | 'successors') => (Node | string)[]} */
  const listed = (some, count, side) =>
    count <= Math.min(some.length, MAX_LINKS)
      ? orNone(some)
      : [...some.slice(0, MAX_LINKS), buttonTo(`List all ${grouped(count)}`, { kind: 'neighbours', card, side })];
  return [
    html('h2', {}, 'Card ', ...revealable(card)),
    facts([
      ['First event', since === null ? 'no date' : momentOf(since)],
      ['Replaces', ...listed(from, predecessorCount, 'predecessors')],
      ['Replaced by', ...listed(to, transferredTo.length, 'successors')],
      ['Own peak', ...orNone(peaks.map((peak) => html('div', {}, money(peak))))],
      ['Root', root === null ? 'no origin leads here' : linkTo(root)],
      ['Level', level === null ? 'none' : grouped(level)],
    ]),
  ];
}

/**
 * @param {string} other
 * @param {string | undefined} time
 */
function describeTransfer(other, time) {
  return html('div', {}, linkTo(other), ' ', html('span', { class: 'when' }, time ? momentOf(time) : 'no date'));
}

/** @param {Node[]} nodes */
function orNone(nodes) {
  return nodes.length > 0 ? nodes : ['none'];
}

/**
 * A card's masked name, and a button that shows it whole until the next look-up.
 * @param {string} card
 */
function revealable(card) {
  const masked = maskCardNumbers(card);
  const name = html('span', { class: 'id' }, masked);
  if (masked === card) return [name];
  const button = html('button', { class: 'reveal' }, 'Reveal');
  button.addEventListener('click', () => {
    const wasMasked = name.textContent === masked;
    name.textContent = wasMasked ? card : masked;
    button.textContent = wasMasked ? 'Hide' : 'Reveal';
  });
  return [name, button];
}
