/** @import { Viewport } from './viewport.js' */

export const ZOOM_STEP = 1.4;

/** @type {Record<string, { across: number, down: number }>} */
const ARROWS = {
  ArrowLeft: { across: -1, down: 0 },
  ArrowRight: { across: 1, down: 0 },
  ArrowUp: { across: 0, down: -1 },
  ArrowDown: { across: 0, down: 1 },
};

/**
 * Lets the keyboard work the drawing. It is one stop for Tab, and the arrows move within it.
 * @param {HTMLElement} frame
 * @param {Viewport} viewport
 * @param {(event: Event) => void} follow Opens the link that an event is on.
 */
export function useKeysIn(frame, viewport, follow) {
  frame.addEventListener('focusin', ({ target }) => {
    for (const box of frame.querySelectorAll('[data-link]')) box.setAttribute('tabindex', box === target ? '0' : '-1');
  });
  frame.addEventListener('keydown', (event) => {
    // Alt and an arrow is the browser's Back, and Ctrl and + is its zoom.
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const { key, target } = event;
    const arrow = ARROWS[key];
    if (arrow) nextBox(frame, /** @type {Element} */ (target), arrow)?.focus();
    else if (key === 'Enter' || key === ' ') follow(event);
    else if (key === '+' || key === '=') viewport.zoom(ZOOM_STEP);
    else if (key === '-') viewport.zoom(1 / ZOOM_STEP);
    else if (key === '0') viewport.fit();
    else return;
    event.preventDefault();
  });
}

/**
 * Up and down stay in a column, and left and right go to the nearest box of the next. So every box can be reached.
 * @param {HTMLElement} frame
 * @param {Element} from
 * @param {{ across: number, down: number }} arrow
 */
function nextBox(frame, from, { across, down }) {
  const placeOf = (/** @type {Element} */ box) => ({
    column: Number(box.getAttribute('data-x')),
    row: Number(box.getAttribute('data-y')),
  });
  const start = placeOf(from);
  const ahead = [.../** @type {NodeListOf<SVGElement>} */ (frame.querySelectorAll('[data-link]'))]
    .map((box) => ({ box, dx: placeOf(box).column - start.column, dy: placeOf(box).row - start.row }))
    .filter(({ dx, dy }) => Math.sign(dx) === across && (across !== 0 || Math.sign(dy) === down));
  return ahead.sort((a, b) => Math.abs(a.dx) - Math.abs(b.dx) || Math.abs(a.dy) - Math.abs(b.dy))[0]?.box;
}
