/**
 * @import { Place } from './links.js'
 * @typedef {{ place: Place, leftBy?: number }} Visit `leftBy` is the number of the link that led on from there.
 */

/**
 * The visits, by the key of their entry in the browser's history. A browser writes that history to disk, so an entry
 * holds only a random key, and the cards go with the page. A place that names no card is kept in the entry too.
 * @type {Map<unknown, Visit>}
 */
const visitsByKey = new Map();

/** @returns {Visit} */
export function currentVisit() {
  const { key, place = { kind: 'forgotten' } } = history.state ?? { place: { kind: 'start' } };
  const visit = visitsByKey.get(key) ?? { place };
  visitsByKey.set(key, visit);
  return visit;
}

/**
 * Adds a step to the history, unless the page is at that place already.
 * @param {Place} place
 */
export function recordVisit(place) {
  if (JSON.stringify(currentVisit().place) === JSON.stringify(place)) return;
  const key = Math.random().toString(36).slice(2);
  visitsByKey.set(key, { place });
  history.pushState(place.kind === 'odd' || place.kind === 'letters' ? { key, place } : { key }, '');
}
