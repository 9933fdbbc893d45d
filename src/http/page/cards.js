import { maskCardNumbers } from '../../mask.js';

/**
 * The card that each link leads to. It is no attribute, so the document holds no whole number.
 * @type {WeakMap<Element, string>}
 */
const cardsByLink = new WeakMap();

/**
 * Makes an element a link to a card.
 * @template {Element} Link
 * @param {Link} element
 * @param {string} card
 */
export function linked(element, card) {
  element.setAttribute('data-card', maskCardNumbers(card));
  cardsByLink.set(element, card);
  return element;
}

/** @param {EventTarget | null} target A link, or a part of one. */
export function linkedCard(target) {
  const link = target instanceof Element ? target.closest('[data-card]') : null;
  return link === null ? undefined : cardsByLink.get(link);
}
