import { counted, dayOf, grouped, html, momentOf, money, table, transferTime } from './dom.js';
import { buttonTo, linkTo } from './links.js';

/**
 * @import { Oddity } from '../../cards/queries/oddities.js'
 * @import { ListAnswer, Row } from '../lists.js'
 * @import { Child } from './dom.js'
 * @import { ListPlace } from './links.js'
 * @typedef {[heading: string, cell: (row: Row) => Child | Child[]]} Column
 */

/** @type {Record<string, Column> & Record<'card' | 'state' | 'since' | 'peak' | 'account' | 'size' | 'maximum', Column>} */
const COLUMNS = {
  card: ['Card', ({ card }) => linkTo(card.card)],
  state: ['State', ({ card }) => (card.isLeaf ? 'active' : 'replaced')],
  since: ['First event', ({ card }) => (card.since === null ? '' : dayOf(card.since))],
  peak: ['Own peak', ({ card }) => card.peaks.map(money).join(', ')],
  account: ['Account', ({ card }) => linkTo(card.account)],
  size: ['Cards in it', ({ account }) => (account ? grouped(account.cardCount) : '')],
  maximum: ['Max balance', ({ account }) => account?.maxBalances.map(money).join(', ') ?? ''],
};

/** @type {(heading: string) => Column} */
const scoreColumn = (heading) => [heading, ({ score }) => grouped(score)];

/** @type {Record<Oddity, { tab: string, columns: Column[] }>} */
const ODD_LISTS = {
  largest: { tab: 'Largest', columns: [] },
  loops: { tab: 'With loops', columns: [scoreColumn('Cards on loops')] },
  merges: { tab: 'With merges', columns: [['Widest merge', COLUMNS.card[1]], scoreColumn('Cards merged there')] },
  active: { tab: 'With several active cards', columns: [scoreColumn('Active cards')] },
};

/**
 * One page of a list.
 * @param {ListPlace} place
 * @param {ListAnswer} answer
 */
export function describeList(place, { rows, total, isTotalExact, previous, next }) {
  const columns = columnsOf(place);
  const first = (place.offset ?? 0) + 1;
  const last = first + rows.length - 1;
  const all = `${isTotalExact ? '' : 'at least '}${counted(total, place.kind === 'odd' ? 'account' : 'card')}`;
  const notes = [rows.length === total ? `Found ${all}.` : `Showing ${grouped(first)} to ${grouped(last)} of ${all}.`];
  if (next === null && last < total) notes.push('The list ends here.');
  if (place.kind === 'search' && rows.length < total) {
    notes.push('Unless the cards are tokens, more digits narrow it, as in 411111**1234.');
  }
  if (rows.length === 0) return [...headOf(place), html('p', {}, 'None was found.')];
  const turns = [
    ...(next === null ? [] : [buttonTo('Next page', { ...place, offset: next })]),
    ...(previous === null ? [] : [buttonTo('Previous page', { ...place, offset: previous })]),
  ];
  return [
    ...headOf(place),
    html('div', { class: 'paging' }, html('p', {}, notes.join(' ')), ...turns),
    table(
      columns.map(([heading]) => heading),
      rows.map((row) => columns.map(([, cell]) => cell(row))),
    ),
  ];
}

/**
 * What a list shows while the server reads the store for it.
 * @param {ListPlace} place
 * @param {import('../catalog/catalog.js').Progress} progress
 */
export function describeProgress(place, { cards, partitionsRead, partitions }) {
  const done = `${counted(cards, 'card')} so far, and ${partitionsRead} of ${partitions} partitions are done`;
  return [
    ...headOf(place),
    html('p', {}, `The server is reading the store, which later searches and lists need not do. It has read ${done}.`),
    html('progress', { max: partitions, value: partitionsRead, 'aria-label': 'Partitions read' }),
  ];
}

/** @param {ListPlace} place */
function headOf(place) {
  if (place.kind === 'search') {
    const digits = place.digits.replace(/\D/g, '');
    const rest = digits.length > 4 ? ' and fit the other digits' : '';
    return [heading(`Cards that end in ${digits.slice(-4)}${rest}`)];
  }
  if (place.kind === 'neighbours') {
    const card = linkTo(place.card);
    return [
      place.side === 'predecessors' ? heading('Cards transferred to ', card) : heading('Cards that replace ', card),
    ];
  }
  const tabs = Object.entries(ODD_LISTS).map(([oddity, { tab }]) => {
    const button = buttonTo(tab, { kind: 'odd', oddity: /** @type {Oddity} */ (oddity) });
    button.ariaCurrent = String(oddity === place.oddity);
    return button;
  });
  return [heading('Odd accounts'), html('nav', { 'aria-label': 'Kinds of odd account' }, ...tabs)];
}

/**
 * @param {ListPlace} place
 * @returns {Column[]}
 */
function columnsOf(place) {
  const { card, state, since, peak, account, size, maximum } = COLUMNS;
  if (place.kind === 'odd') return [account, size, ...ODD_LISTS[place.oddity].columns, maximum];
  if (place.kind === 'search') return [card, state, since, peak, account, size];
  if (place.side === 'successors') return [card, state, since, peak];
  const transferred = (/** @type {Row} */ row) => {
    const time = transferTime(row.card, place.card);
    return time ? momentOf(time) : '';
  };
  return [card, ['Transferred', transferred], since, peak];
}

/** @param {import('../dead-letters/causes.js').CausesAnswer} answer */
export function describeDeadLetters({ causes, isWhole }) {
  const title = heading('Recent dead letters');
  if (causes === null) {
    const advice = 'Give “load” a file with --dead-letters, and then give “browse” the same.';
    return [title, html('p', {}, `A store keeps no dead letters. ${advice}`)];
  }
  const total = causes.reduce((sum, { count }) => sum + count, 0);
  const scope = isWhole ? `Found ${counted(total, 'rejected event')}.` : `These are the last ${grouped(total)}.`;
  const sections = causes.flatMap(({ code, count, examples }) => [
    html('h3', {}, html('span', { class: 'id' }, code), ` ${counted(count, 'event')}`),
    table(
      ['Latest examples', 'Source'],
      examples.map(({ message, source, atMs }) => [
        message,
        atMs === null ? source : [source, html('div', { class: 'when' }, momentOf(atMs - (atMs % 1000)))],
      ]),
    ),
  ]);
  return [title, html('p', {}, scope), ...sections];
}

/**
 * A list's heading, which takes the focus when the list opens.
 * @param {Child[]} children
 */
function heading(...children) {
  return html('h2', { tabindex: -1 }, ...children);
}
