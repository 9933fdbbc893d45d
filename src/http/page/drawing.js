import { maskCardNumbers } from '../../mask.js';
import { linked } from './cards.js';
import { money, svg } from './dom.js';
import { layOut } from './layout.js';

/**
 * @import { ViewAnswer } from '../lookups.js'
 * @import { Box, CardRecord } from './layout.js'
 * @typedef {{ kind: 'account' | 'active' | 'loop' | 'max', text: string }} Mark
 */

/** Of the two monospaced sizes in the style sheet. */
const CHAR_WIDTH = { name: 7.9, mark: 6.4 };
const PADDING = 11;
const MARK_HEIGHT = 20;
const MAX_NAME_CHARS = 24;
const MAX_BALANCES_MARKED = 3;

/** @param {ViewAnswer} view */
export function drawAccount(view) {
  const { cards } = view;
  const sizes = cards.map((record) => sizeOf(record, marksOf(record, view)));
  const { size, boxes, lines, omittedTransfers } = layOut(cards, sizes);
  const path = view.path ?? [];
  const edges = lines.map(({ from, to, shape }) => {
    const [source, target] = /** @type {[CardRecord, CardRecord]} */ ([cards[from], cards[to]]);
    const isOnPath = target.parent === source.card && path.includes(target.card);
    const kind = source.isCyclic && leadsTo(target, source, cards) ? 'loop' : isOnPath ? 'path' : 'plain';
    return drawEdge(shape, kind);
  });
  const nodes = cards.map((record, at) => drawCard(record, /** @type {Box} */ (boxes[at]), view));
  const picture = svg('svg', { viewBox: `0 0 ${size.width} ${size.height}` }, arrowheads(), ...edges, ...nodes);
  return { picture, size, focus: /** @type {Box} */ (boxes[0]), omittedTransfers };
}

/**
 * @param {CardRecord} record
 * @param {ViewAnswer} view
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
 * @param {ViewAnswer} view
 */
function drawCard(record, { x, y, width, height }, view) {
  const { card, parent, transferredTo } = record;
  const marks = marksOf(record, view);
  const kinds = [...new Set(marks.map(({ kind }) => kind)), ...(card === view.card.card ? ['chosen'] : [])];
  const isDrawn = (/** @type {string} */ id) => view.cards.some((other) => other.card === id);
  const group = svg(
    'g',
    {
      class: ['card', ...kinds].join(' '),
      transform: `translate(${x - width / 2} ${y - height / 2})`,
      role: 'button',
      tabindex: 0,
    },
    svg('title', {}, [maskCardNumbers(card), ...marks.map(({ text }) => text)].join(', ')),
    svg('rect', { width, height, rx: 9 }),
    svg('text', { class: 'name', x: PADDING, y: 23 }, nameOf(record)),
    ...marks.map(drawMark),
  );
  if (transferredTo.includes(card)) group.append(drawEdge(`M${width / 2 + 12} 0c14 -32 -38 -32 -24 -1`, 'loop'));
  if (parent !== null && !isDrawn(parent)) group.append(svg('path', { class: 'more', d: `M-4 ${height / 2}h-20` }));
  if (!transferredTo.every(isDrawn)) group.append(svg('path', { class: 'more', d: `M${width + 4} ${height / 2}h20` }));
  return linked(group, card);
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
  const markers = ['plain', 'path', 'loop'].map((kind) =>
    svg('marker', { id: `arrow-${kind}`, class: kind, ...shape }, svg('path', { d: 'M0 0 10 5 0 10z' })),
  );
  return svg('defs', {}, ...markers);
}

/**
 * Tells a transfer on a loop from one between two loops. A way that leaves the picture is taken to come back.
 * @param {CardRecord} start
 * @param {CardRecord} goal
 * @param {readonly CardRecord[]} cards
 */
function leadsTo(start, goal, cards) {
  const records = new Map(cards.map((record) => [record.card, record]));
  const reached = new Set([start.card]);
  for (const card of reached) {
    const record = records.get(card);
    if (record === undefined || record === goal) return true;
    if (record.isCyclic) for (const next of record.transferredTo) reached.add(next);
  }
  return false;
}
