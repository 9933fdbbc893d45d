import { Activity } from './activity.js';
import { fetchStatus, fetchView, Unauthorized, useToken } from './api.js';
import { byId, grouped, html } from './dom.js';
import { drawAccount } from './drawing.js';
import { describeAccount } from './summary.js';
import { Viewport } from './viewport.js';

const MAX_CARDS = 100;
const POLL_MS = 1000;
const ZOOM_STEP = 1.4;

const cardInput = /** @type {HTMLInputElement} */ (byId('card'));
const tokenInput = /** @type {HTMLInputElement} */ (byId('token'));
const viewport = new Viewport(byId('viewport'));
const activity = new Activity();
let lookingUp = new AbortController();

/** @param {string} card */
async function lookUp(card) {
  lookingUp.abort();
  const { signal } = (lookingUp = new AbortController());
  cardInput.value = card;
  byId('message').textContent = '';
  byId('graph').ariaBusy = 'true';
  try {
    showView(await fetchView(card, MAX_CARDS, signal));
  } catch (error) {
    if (signal.aborted) return;
    // The last card's account must not pass for this one's.
    fill('summary', []);
    fill('omitted', []);
    byId('viewport').replaceChildren();
    byId('message').textContent = /** @type {Error} */ (error).message;
  }
  byId('graph').ariaBusy = 'false';
}

/** @param {import('../lookups.js').ViewAnswer} view */
function showView(view) {
  const drawing = drawAccount(view);
  const notes = [];
  if (view.cards.length < view.account.cardCount) {
    const share = `${grouped(view.cards.length)} nearest of ${grouped(view.account.cardCount)} cards`;
    notes.push(`Showing the ${share}. Click a card to go on from there. `);
  }
  if (drawing.omittedTransfers > 0) notes.push(`${grouped(drawing.omittedTransfers)} transfers are not drawn.`);
  fill('summary', describeAccount(view));
  fill('omitted', notes);
  viewport.show(drawing);
}

/** Polls until the server asks for a token. */
async function watchService() {
  try {
    fill('activity', activity.update((await fetchStatus()).workers));
  } catch (error) {
    if (error instanceof Unauthorized) return setLock(error.message);
    fill('activity', [html('h2', {}, 'Service'), html('p', {}, /** @type {Error} */ (error).message)]);
  }
  setTimeout(watchService, POLL_MS);
}

/** @param {string | null} reason Null unlocks. */
function setLock(reason) {
  byId('unlock').hidden = reason === null;
  byId('search').hidden = reason !== null;
  byId('message').textContent = reason;
  (reason === null ? cardInput : tokenInput).focus();
}

/**
 * @param {string} id
 * @param {(Node | string)[]} children
 */
function fill(id, children) {
  byId(id).replaceChildren(...children);
  byId(id).hidden = children.length === 0;
}

/** @param {Event} event */
function followCard({ target }) {
  const card = target instanceof Element ? target.closest('[data-card]')?.getAttribute('data-card') : null;
  if (card) void lookUp(card);
}

byId('search').addEventListener('submit', (event) => {
  event.preventDefault();
  void lookUp(cardInput.value);
});
byId('unlock').addEventListener('submit', (event) => {
  event.preventDefault();
  useToken(tokenInput.value.trim());
  tokenInput.value = '';
  setLock(null);
  void watchService();
});
document.addEventListener('click', followCard);
byId('viewport').addEventListener('keydown', (event) => ['Enter', ' '].includes(event.key) && followCard(event));
byId('zoom-in').addEventListener('click', () => viewport.zoom(ZOOM_STEP));
byId('zoom-out').addEventListener('click', () => viewport.zoom(1 / ZOOM_STEP));
byId('zoom-fit').addEventListener('click', () => viewport.fit());
void watchService();
