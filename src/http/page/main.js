import { maskCardNumbers } from '../../mask.js';
import { Activity } from './activity.js';
import { fetchStatus, fetchView, Unauthorized, useToken } from './api.js';
import { linkedCard } from './cards.js';
import { byId, grouped, html } from './dom.js';
import { drawAccount } from './drawing.js';
import { describeAccount } from './summary.js';
import { Viewport } from './viewport.js';
import { onRevisit, recordVisit } from './visits.js';

const MAX_CARDS = 100;
const POLL_MS = 1000;
const ZOOM_STEP = 1.4;

const cardInput = /** @type {HTMLInputElement} */ (byId('card'));
const tokenInput = /** @type {HTMLInputElement} */ (byId('token'));
const viewport = new Viewport(byId('viewport'));
const activity = new Activity();
const hint = [...byId('viewport').children];
let lookingUp = new AbortController();

/**
 * Looks up a card that the user has typed or clicked, as a new step in the history.
 * @param {string} card
 */
function visit(card) {
  recordVisit(card);
  return lookUp(card);
}

/** @param {string | undefined} card None brings back the empty page. */
async function lookUp(card) {
  lookingUp.abort();
  const { signal } = (lookingUp = new AbortController());
  cardInput.value = card !== undefined && maskCardNumbers(card) === card ? card : '';
  byId('message').textContent = '';
  byId('graph').ariaBusy = 'true';
  try {
    if (card === undefined) clearView(hint);
    else showView(await fetchView(card, MAX_CARDS, signal));
  } catch (error) {
    if (signal.aborted) return;
    // The last card's account must not pass for this one's.
    clearView([]);
    byId('message').textContent = /** @type {Error} */ (error).message;
  }
  byId('graph').ariaBusy = 'false';
}

/** @param {Element[]} placeholder */
function clearView(placeholder) {
  fill('summary', []);
  fill('omitted', []);
  byId('viewport').replaceChildren(...placeholder);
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
  const card = linkedCard(target);
  if (card !== undefined) void visit(card);
}

byId('search').addEventListener('submit', (event) => {
  event.preventDefault();
  void visit(cardInput.value);
});
byId('unlock').addEventListener('submit', (event) => {
  event.preventDefault();
  useToken(tokenInput.value.trim());
  tokenInput.value = '';
  setLock(null);
  void watchService();
});
onRevisit((card) => void lookUp(card));
document.addEventListener('click', followCard);
byId('viewport').addEventListener('keydown', (event) => ['Enter', ' '].includes(event.key) && followCard(event));
byId('zoom-in').addEventListener('click', () => viewport.zoom(ZOOM_STEP));
byId('zoom-out').addEventListener('click', () => viewport.zoom(1 / ZOOM_STEP));
byId('zoom-fit').addEventListener('click', () => viewport.fit());
void watchService();
