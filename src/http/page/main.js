import { maskAnySpelling } from '../../mask.js';
import { Activity } from './activity.js';
import { fetchStatus, Refusal, Requests, useToken } from './api.js';
import { byId, grouped, html } from './dom.js';
import { useKeysIn, ZOOM_STEP } from './keys.js';
import { linked, linkedPlace } from './links.js';
import { fill, showHint, showPlace, viewport } from './screen.js';
import { currentVisit, recordVisit } from './visits.js';

/** @import { Place } from './links.js' */

const POLL_MS = 1000;
/** A worker that is well hears from Kafka about once a second. */
const OLD_ANSWER_MS = 3000;

const cardInput = /** @type {HTMLInputElement} */ (byId('card'));
const tokenInput = /** @type {HTMLInputElement} */ (byId('token'));
const activity = new Activity();
let underWay = new Requests();

/**
 * Goes to a place as a new step in the history.
 * @param {Place} place
 * @param {EventTarget | null} link What led there. Back gives it the focus again.
 */
function go(place, link) {
  currentVisit().leftBy = linksOnScreen().findIndex((other) => other.contains(/** @type {Node | null} */ (link)));
  recordVisit(place);
  void showCurrent();
}

async function showCurrent() {
  underWay.end();
  const requests = (underWay = new Requests());
  const { place, leftBy = -1 } = currentVisit();
  const typed = place.kind === 'card' ? place.card : '';
  cardInput.value = maskAnySpelling(typed) === typed ? typed : '';
  fill('message', []);
  byId('main').ariaBusy = 'true';
  try {
    await showPlace(place, requests);
  } catch (error) {
    if (requests.isEnded) return;
    // The last card's account must not pass for this one's.
    showHint('');
    fill('message', [/** @type {Error} */ (error).message]);
  }
  byId('main').ariaBusy = 'false';
  showAge(requests.ageMs);
  moveFocus(leftBy);
}

/** @param {number} ageMs */
function showAge(ageMs) {
  const warning = `This is as of ${grouped(ageMs / 1000)} s ago, when a worker was last in touch with Kafka.`;
  fill('age', ageMs > OLD_ANSWER_MS ? [warning] : []);
}

/**
 * Gives the focus to the link that the user left by, or else to the start of what is shown.
 * @param {number} leftBy
 */
function moveFocus(leftBy) {
  // Someone who has begun to type the next card keeps the box.
  if (document.activeElement === cardInput && cardInput.dataset.isEdited) return;
  const start = /** @type {HTMLElement | null} */ (document.querySelector('.chosen, #list h2'));
  (linksOnScreen()[leftBy] ?? start ?? cardInput).focus();
}

function linksOnScreen() {
  return [.../** @type {NodeListOf<HTMLElement>} */ (byId('main').querySelectorAll('[data-link]'))];
}

/** Polls until the server asks for a token. */
async function watchService() {
  try {
    fill('activity', activity.update((await fetchStatus()).workers));
  } catch (error) {
    if (error instanceof Refusal && error.code === 'unauthorized') return setLock(error.message);
    fill('activity', [html('h2', {}, 'Service'), html('p', {}, /** @type {Error} */ (error).message)]);
  }
  setTimeout(watchService, POLL_MS);
}

/** @param {string | null} reason Null unlocks. */
function setLock(reason) {
  byId('unlock').hidden = reason === null;
  byId('search').hidden = byId('lists').hidden = reason !== null;
  fill('message', reason === null ? [] : [reason]);
  (reason === null ? cardInput : tokenInput).focus();
}

/** @param {Event} event */
function followLink({ target }) {
  const place = linkedPlace(target);
  if (place !== undefined) go(place, target);
}

function start() {
  void showCurrent();
  void watchService();
}

cardInput.addEventListener('input', () => (cardInput.dataset.isEdited = 'true'));
byId('search').addEventListener('submit', (event) => {
  event.preventDefault();
  delete cardInput.dataset.isEdited;
  go({ kind: 'card', card: cardInput.value, mayBeDigits: true }, null);
});
byId('unlock').addEventListener('submit', (event) => {
  event.preventDefault();
  useToken(tokenInput.value.trim());
  tokenInput.value = '';
  setLock(null);
  start();
});
document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  cardInput.focus();
  cardInput.select();
});
addEventListener('popstate', () => void showCurrent());
document.addEventListener('click', followLink);
useKeysIn(byId('viewport'), viewport, followLink);
linked(byId('odd-accounts'), { kind: 'odd', oddity: 'largest' });
linked(byId('dead-letters'), { kind: 'letters' });
byId('zoom-in').addEventListener('click', () => viewport.zoom(ZOOM_STEP));
byId('zoom-out').addEventListener('click', () => viewport.zoom(1 / ZOOM_STEP));
byId('zoom-fit').addEventListener('click', () => viewport.fit());
start();
