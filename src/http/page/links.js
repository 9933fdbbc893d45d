import { maskCardNumbers } from '../../mask.js';
import { html } from './dom.js';

/**
 * @import { Oddity } from '../../cards/queries/oddities.js'
 * @typedef {{ kind: 'card', card: string, mayBeDigits?: boolean }} CardPlace
 * @typedef {{ kind: 'search', digits: string, offset?: number }
 *   | { kind: 'odd', oddity: Oddity, offset?: number }
 *   | { kind: 'neighbours', card: string, side: 'predecessors' | 'successors', offset?: number }} ListPlace
 * @typedef {CardPlace | ListPlace | { kind: 'letters' } | { kind: 'start' } | { kind: 'forgotten' }} Place
 *   Something that the page can show, and that Back returns to.
 */

/**
 * The place that each link leads to. It is no attribute, so the document holds no whole number.
 * @type {WeakMap<Element, Place>}
 */
const placesByLink = new WeakMap();

/**
 * Makes an element a link.
 * @template {Element} Link
 * @param {Link} element
 * @param {Place} place
 */
export function linked(element, place) {
  element.setAttribute('data-link', place.kind);
  if (place.kind === 'card') element.setAttribute('data-card', maskCardNumbers(place.card));
  placesByLink.set(element, place);
  return element;
}

/** @param {EventTarget | null} target A link, or a part of one. */
export function linkedPlace(target) {
  const link = target instanceof Element ? target.closest('[data-link]') : null;
  return link === null ? undefined : placesByLink.get(link);
}

/** @param {string} card */
export function linkTo(card) {
  return linked(html('button', { class: 'id' }, maskCardNumbers(card)), { kind: 'card', card });
}

/**
 * @param {string} text
 * @param {Place} place
 */
export function buttonTo(text, place) {
  return linked(html('button', {}, text), place);
}
