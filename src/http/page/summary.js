import { facts, grouped, html, money } from './dom.js';

const MAX_LINKS = 5;

/**
 * The account in words. Its links lead to the marked cards, also where these are too far away to be drawn.
 * @param {import('../lookups.js').ViewAnswer} view
 */
export function describeAccount({ account, card }) {
  const active = account.activeCards?.slice(0, MAX_LINKS) ?? [];
  const maxima = account.maxBalances.map((balance) =>
    html(
      'div',
      {},
      html('strong', {}, money(balance)),
      ' ',
      html('span', { class: 'holder' }, 'on ', linkTo(balance.card)),
    ),
  );
  return [
    html('h2', {}, 'Account ', linkTo(account.account)),
    facts([
      ['Cards', grouped(account.cardCount)],
      ['Active', grouped(account.activeCount), html('div', { class: 'links' }, ...active.map(linkTo))],
      ['Loops', account.hasCycle ? 'yes' : 'none'],
      ['Max balance', ...(maxima.length > 0 ? maxima : ['none'])],
    ]),
    html('h2', {}, 'Card ', html('span', { class: 'id' }, card.card)),
    facts([
      ['Root', card.root === null ? 'no origin leads here' : linkTo(card.root)],
      ['Level', card.level === null ? 'none' : grouped(card.level)],
    ]),
  ];
}

/** @param {string} card */
function linkTo(card) {
  return html('button', { class: 'id', 'data-card': card }, card);
}
