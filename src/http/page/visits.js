/**
 * The cards that were looked up, by the key of their entry in the browser's history. A browser writes that history to
 * disk, so an entry holds only a random key, and the cards go with the page.
 * @type {Map<unknown, string>}
 */
const cardsByVisit = new Map();

/** @param {string} card */
export function recordVisit(card) {
  if (cardsByVisit.get(history.state) === card) return;
  const key = Math.random().toString(36).slice(2);
  cardsByVisit.set(key, card);
  history.pushState(key, '');
}

/** @param {(card: string | undefined) => void} show Called on Back and Forward, with no card for an entry that has none. */
export function onRevisit(show) {
  addEventListener('popstate', ({ state }) => show(cardsByVisit.get(state)));
}
