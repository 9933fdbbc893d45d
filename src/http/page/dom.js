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

/** @param {{ amount: string, currency: string | null }} balance */
export function money({ amount, currency }) {
  const digits = amount.replace(/\B(?=(\d{3})+\.)/g, ',');
  return currency === null ? digits : `${digits} ${currency}`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/**
 * The day in UTC, as every time on the page is, so that two people see the same.
 * @param {string | number} time
 */
export function dayOf(time) {
  return new Date(time).toISOString().slice(0, 10);
}

/**
 * The day, and as much of the time as is not zero.
 * @param {string | number} time
 */
export function momentOf(time) {
  const clock = new Date(time).toISOString().slice(11, 23);
  return clock === '00:00:00.000' ? dayOf(time) : `${dayOf(time)} ${clock.replace(/(:00)?\.000$/, '')} UTC`;
}

/**
 * @param {string[]} headings
 * @param {(Child | Child[])[][]} rows
 */
export function table(headings, rows) {
  const head = html('tr', {}, ...headings.map((heading) => html('th', { scope: 'col' }, heading)));
  const body = rows.map((cells) => html('tr', {}, ...cells.map((cell) => html('td', {}, ...[cell].flat()))));
  return html('table', {}, html('thead', {}, head), html('tbody', {}, ...body));
}

/**
 * The time of a card's transfer to another, if it has one. A card may be named as a member of every object is.
 * @param {import('../../cards/records.js').CardRecord} from
 * @param {string} to
 */
export function transferTime({ transferredAt = {} }, to) {
  return Object.hasOwn(transferredAt, to) ? transferredAt[to] : undefined;
}
