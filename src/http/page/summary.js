import { maskCardNumbers } from '../../mask.js';
import { linked } from './cards.js';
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
    html('h2', {}, 'Card ', ...revealable(card.card)),
    facts([
      ['Root', card.root === null ? 'no origin leads here' : linkTo(card.root)],
      ['Level', card.level === null ? 'none' : grouped(card.level)],
    ]),
  ];
}

/** @param {string} card */
function linkTo(card) {
  return linked(html('button', { class: 'id' }, maskCardNumbers(card)), card);
}

/**
 * A card's masked name, and a button that shows it whole until the next look-up.
 * @param {string} card
 */
function revealable(card) {
  const masked = maskCardNumbers(card);
  const name = html('span', { class: 'id' }, masked);
  if (masked === card) return [name];
  const button = html('button', { class: 'reveal' }, 'Reveal');
  button.addEventListener('click', () => {
    const wasMasked = name.textContent === masked;
    name.textContent = wasMasked ? card : masked;
    button.textContent = wasMasked ? 'Hide' : 'Reveal';
  });
  return [name, button];
}
