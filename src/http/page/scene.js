import { grouped, transferTime } from './dom.js';

/**
 * @import { AccountPicture } from '../../cards/queries/account-picture.js'
 * @import { CardFacts } from '../../cards/queries/account-view.js'
 * @import { Place } from './links.js'
 * @typedef {{ from: number, to: number }} Ends Two places in the list of cards, which the bundles follow.
 * @typedef {Ends & { kind: 'plain' | 'path' | 'loop', time?: string | undefined }} Transfer
 * @typedef {Ends & { text: string, place: Place }} Bundle One box for a card's neighbours that are not drawn.
 */

/** The time of a layout grows fast with its edges, and a hundred cards can have ten thousand. */
const MAX_TRANSFERS = 160;
/** With up to this many on a side, a drawing around the card shows them all. */
const FEW_NEIGHBOURS = 6;

/**
 * Chooses what joins a picture's cards, to each other and to the rest of the account.
 * @param {AccountPicture} picture
 */
export function sceneOf({ card: chosen, cards }) {
  const places = new Map(cards.map(({ card }, at) => [card, at]));
  // A transfer to itself is drawn with its card.
  const all = cards.flatMap(({ card, transferredTo }, from) =>
    transferredTo.flatMap((next) => (next === card ? [] : (places.get(next) ?? []))).map((to) => ({ from, to })),
  );
  const transfers = mostTelling(all).map(({ from, to }) => {
    const [source, target] = /** @type {[CardFacts, CardFacts]} */ ([cards[from], cards[to]]);
    const isOnPath = target.parent === source.card && chosen.path?.includes(target.card);
    const kind = source.isCyclic && leadsTo(target, source, cards) ? 'loop' : isOnPath ? 'path' : 'plain';
    return /** @type {Transfer} */ ({ from, to, kind, time: transferTime(source, target.card) });
  });

  /** @type {Bundle[]} */
  const bundles = [];
  cards.forEach(({ card, predecessorCount, transferredTo }, at) => {
    const before = predecessorCount - all.filter(({ to }) => to === at).length;
    const after = transferredTo.filter((next) => !places.has(next)).length;
    const next = () => cards.length + bundles.length;
    if (before > 0) bundles.push({ from: next(), to: at, ...bundleOf(card, 'predecessors', before, predecessorCount) });
    if (after > 0) bundles.push({ from: at, to: next(), ...bundleOf(card, 'successors', after, transferredTo.length) });
  });
  return { transfers, bundles, omittedTransfers: all.length - transfers.length };
}

/**
 * @param {string} card
 * @param {'predecessors' | 'successors'} side
 * @param {number} hidden
 * @param {number} total
 * @returns {{ text: string, place: Place }}
 */
function bundleOf(card, side, hidden, total) {
  const text = `${grouped(hidden)} more`;
  return { text, place: total <= FEW_NEIGHBOURS ? { kind: 'card', card } : { kind: 'neighbours', card, side } };
}

/**
 * First one transfer for each card that ties it to a nearer one, so that the picture stays in one piece.
 * @param {Ends[]} transfers
 */
function mostTelling(transfers) {
  const farther = (/** @type {Ends} */ { from, to }) => Math.max(from, to);
  const nearer = (/** @type {Ends} */ { from, to }) => Math.min(from, to);
  const sorted = transfers.toSorted((a, b) => farther(a) - farther(b) || nearer(a) - nearer(b));
  const ties = sorted.filter((transfer, at) => at === 0 || farther(sorted[at - 1] ?? transfer) !== farther(transfer));
  return [...new Set([...ties, ...sorted])].slice(0, MAX_TRANSFERS);
}

/**
 * Tells a transfer on a loop from one between two loops. A way that leaves the picture is taken to come back.
 * @param {CardFacts} start
 * @param {CardFacts} goal
 * @param {readonly CardFacts[]} cards
 */
function leadsTo(start, goal, cards) {
  const records = new Map(cards.map((record) => [record.card, record]));
  const reached = new Set([start.card]);
  for (const card of reached) {
    const record = records.get(card);
    if (record === undefined || record === goal) return true;
    if (record.isCyclic) for (const next of record.transferredTo) reached.add(next);
  }
  return false;
}
