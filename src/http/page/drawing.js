import { maskCardNumbers } from '../../mask.js';
import { dayOf, momentOf, money, svg } from './dom.js';
import { layOut } from './layout.js';
import { linked } from './links.js';
import { sceneOf } from './scene.js';

/**
 * @import { AccountPicture } from '../../cards/queries/account-picture.js'
 * @import { CardRecord } from '../../cards/records.js'
 * @import { Box, Point } from './layout.js'
 * @import { Bundle } from './scene.js'
 * @typedef {{ kind: 'account' | 'active' | 'loop' | 'max', text: string }} Mark
 */

/** Of the two monospaced sizes in the style sheet. */
const CHAR_WIDTH = { name: 7.9, mark: 6.4 };
const DATE_SIZE = { width: 10 * CHAR_WIDTH.mark, height: 12 };
const PADDING = 11;
const MARK_HEIGHT = 20;
const MAX_NAME_CHARS = 24;
const MAX_BALANCES_MARKED = 3;

/** @param {AccountPicture} view */
export function drawAccount(view) {
  const { cards } = view;
  const { transfers, bundles, omittedTransfers } = sceneOf(view);
  const { size, boxes, lines } = layOut(
    [
      ...cards.map((record) => ({ ...sizeOf(record, marksOf(record, view)), level: record.level ?? 0 })),
      ...bundles.map(({ text }) => ({ width: text.length * CHAR_WIDTH.name + 2 * PADDING, height: 36, level: 0 })),
    ],
    [...transfers.map(({ from, to, time }) => ({ from, to, ...(time && { label: DATE_SIZE }) })), ...bundles],
  );
  const boxAt = (/** @type {number} */ at) => /** @type {Box} */ (boxes[at]);
  const picture = svg(
    'svg',
    { viewBox: `0 0 ${size.width} ${size.height}` },
    arrowheads(),
    ...lines.map(({ shape }, at) => drawEdge(shape, transfers[at]?.kind ?? 'bundled')),
    ...lines.flatMap(({ labelAt }, at) => drawDate(transfers[at]?.time, labelAt)),
    ...cards.map((record, at) => drawCard(record, boxAt(at), view)),
    ...bundles.map((bundle, at) => drawBundle(bundle, boxAt(cards.length + at))),
  );
  return { picture, size, focus: boxAt(0), omittedTransfers };
}

/**
 * @param {CardRecord} record
 * @param {AccountPicture} view
 * @returns {Mark[]}
 */
function marksOf({ card, isLeaf, isCyclic }, { account }) {
  /** @type {Mark[]} */
  const marks = [];
  if (card === account.account) marks.push({ kind: 'account', text: 'account' });
  if (isLeaf) marks.push({ kind: 'active', text: 'active' });
  if (isCyclic) marks.push({ kind: 'loop', text: 'loop' });
  const balances = account.maxBalances.filter((balance) => balance.card === card).slice(0, MAX_BALANCES_MARKED);
  for (const balance of balances) marks.push({ kind: 'max', text: `max ${money(balance)}` });
  return marks;
}

/** @param {CardRecord} record */
function nameOf({ card }) {
  const name = maskCardNumbers(card);
  const chars = [...name];
  return chars.length <= MAX_NAME_CHARS ? name : `${chars.slice(0, 14).join('')}…${chars.slice(-9).join('')}`;
}

/** @param {Mark} mark */
function widthOf({ text }) {
  return text.length * CHAR_WIDTH.mark + 12;
}

/**
 * @param {CardRecord} record
 * @param {Mark[]} marks
 */
function sizeOf(record, marks) {
  const width = Math.max(40, nameOf(record).length * CHAR_WIDTH.name, ...marks.map(widthOf));
  return { width: width + 2 * PADDING, height: 36 + marks.length * MARK_HEIGHT };
}

/**
 * @param {CardRecord} record
 * @param {Box} box
 * @param {AccountPicture} view
 */
function drawCard(record, box, view) {
  const { card, transferredTo } = record;
  const marks = marksOf(record, view);
  const kinds = [...new Set(marks.map(({ kind }) => kind)), ...(card === view.card.card ? ['chosen'] : [])];
  const group = drawBox(box, ['card', ...kinds], nameOf(record));
  group.append(svg('title', {}, [maskCardNumbers(card), ...marks.map(({ text }) => text)].join(', ')));
  group.append(...marks.map(drawMark));
  if (transferredTo.includes(card)) group.append(drawEdge(`M${box.width / 2 + 12} 0c14 -32 -38 -32 -24 -1`, 'loop'));
  return linked(group, { kind: 'card', card });
}

/**
 * @param {Bundle} bundle
 * @param {Box} box
 */
function drawBundle({ text, place }, box) {
  return linked(drawBox(box, ['bundle'], text), place);
}

/**
 * Only the chosen card is a stop for Tab at first. The arrow keys go by the boxes' middles.
 * @param {Box} box
 * @param {string[]} kinds
 * @param {string} name
 */
function drawBox({ x, y, width, height }, kinds, name) {
  return svg(
    'g',
    {
      class: kinds.join(' '),
      transform: `translate(${x - width / 2} ${y - height / 2})`,
      role: 'button',
      tabindex: kinds.includes('chosen') ? 0 : -1,
      'data-x': x,
      'data-y': y,
    },
    svg('rect', { width, height, rx: 9 }),
    svg('text', { class: 'name', x: PADDING, y: 23 }, name),
  );
}

/**
 * @param {string | undefined} time
 * @param {Point} point
 */
function drawDate(time, { x, y }) {
  if (time === undefined) return [];
  return [svg('g', { class: 'date' }, svg('title', {}, momentOf(time)), svg('text', { x, y: y - 5 }, dayOf(time)))];
}

/**
 * @param {Mark} mark
 * @param {number} row
 */
function drawMark(mark, row) {
  return svg(
    'g',
    { class: `mark ${mark.kind}`, transform: `translate(${PADDING} ${31 + row * MARK_HEIGHT})` },
    svg('rect', { width: widthOf(mark), height: 17, rx: 5 }),
    svg('text', { x: 6, y: 12 }, mark.text),
  );
}

/**
 * @param {string} d
 * @param {string} kind
 */
function drawEdge(d, kind) {
  return svg('path', { class: `transfer ${kind}`, d, 'marker-end': `url(#arrow-${kind})` });
}

function arrowheads() {
  const shape = { viewBox: '0 0 10 10', refX: 9, refY: 5, markerWidth: 5.5, markerHeight: 5.5, orient: 'auto' };
  const markers = ['plain', 'path', 'loop', 'bundled'].map((kind) =>
    svg('marker', { id: `arrow-${kind}`, class: kind, ...shape }, svg('path', { d: 'M0 0 10 5 0 10z' })),
  );
  return svg('defs', {}, ...markers);
}
