/** @typedef {Node | string} Child A string always becomes text, never markup. */

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * @template {Element} Made
 * @param {Made} element
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {[term: string, ...description: Child[]][]} rows */
export function facts(rows) {
  return html('dl', {}, ...rows.flatMap(([term, ...rest]) => [html('dt', {}, term), html('dd', {}, ...rest)]));
}

/** @param {number} number */
export function grouped(number) {
  return Math.round(number).toLocaleString('en-US');
}

/** @param {import('../../cards/card.js').MaxBalance} balance */
export function money({ amount, currency }) {
  const digits = amount.replace(/\B(?=(\d{3})+\.)/g, ',');
  return currency === null ? digits : `${digits} ${currency}`;
}
