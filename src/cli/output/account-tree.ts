import type { AccountView } from '../../cards/queries/account-view.js';
import type { MaxBalance } from '../../cards/card.js';
import type { AccountRecord, CardRecord } from '../../cards/records.js';
import { compareIds } from '../../pregel/id-order.js';
import { counted } from '../../counted.js';

/** Past this depth the tree indents no further, or a long chain would take its length squared. */
const MAX_INDENT_CHARS = 60;

/** How a card is written. Cards are masked one by one, as masking the whole text would catch long amounts too. */
type NameOf = (card: string) => string;

/** Each card is drawn once, under its parent. Its other transfers, which merge or loop, are noted beside it. */
export function drawAccount(view: AccountView, path: readonly string[] | null, nameOf: NameOf): string {
  const { card, account, cards } = view;
  const hidden = account.cardCount - cards.length;
  const lines = [headline(account, nameOf), '', ...treeLines(view, nameOf), ''];
  if (hidden > 0) lines.push(`${counted(hidden, 'more card')} not drawn. Raise --limit to see them.`);
  lines.push(
    path === null
      ? `No origin leads to ${nameOf(card.card)}.`
      : `Path to level ${path.length}: ${path.map(nameOf).join(' → ')}`,
  );
  return `${lines.join('\n')}\n`;
}

function headline({ account, cardCount, activeCount, hasCycle, maxBalances }: AccountRecord, nameOf: NameOf): string {
  const maxima = maxBalances.map((maximum) => `max balance ${money(maximum)} on ${nameOf(maximum.card)}`);
  const facts = [counted(cardCount, 'card'), `${activeCount} active`, ...(hasCycle ? ['has a loop'] : []), ...maxima];
  return `Account ${nameOf(account)}: ${facts.join(', ')}`;
}

function treeLines(view: AccountView, nameOf: NameOf): string[] {
  const byId = new Map(view.cards.map((record) => [record.card, record]));
  const hasParent = ({ parent }: CardRecord): boolean => parent !== null && byId.has(parent);
  const order = (record: CardRecord): number =>
    record.card === view.account.account ? 0 : record.root !== null ? 1 : record.isCyclic ? 2 : 3;
  const tops = view.cards
    .filter((record) => !hasParent(record))
    .sort((a, b) => order(a) - order(b) || compareIds(a.card, b.card));
  const placed = new Set<string>();
  const lines: string[] = [];
  for (const top of tops) {
    if (placed.has(top.card)) continue;
    placed.add(top.card);
    const stack = [{ record: top, lead: top.parent === null ? '' : '… ', indent: '' }];
    for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
      const { record, lead, indent } = next;
      // A card with no root has no parent, and goes under the first card that leads to it.
      const isChild = (to: CardRecord): boolean =>
        to.parent === record.card || (to.root === null && !placed.has(to.card));
      const children = record.transferredTo.flatMap((id) => byId.get(id) ?? []).filter(isChild);
      for (const child of children) placed.add(child.card);
      lines.push(lead + describe(record, children, view, nameOf));
      children.toReversed().forEach((child, fromLast) => {
        const deeper = indent.length < MAX_INDENT_CHARS ? indent + (fromLast === 0 ? '   ' : '│  ') : indent;
        stack.push({ record: child, lead: indent + (fromLast === 0 ? '└─ ' : '├─ '), indent: deeper });
      });
    }
  }
  return lines;
}

function describe(
  record: CardRecord,
  children: readonly CardRecord[],
  { card, account }: AccountView,
  nameOf: NameOf,
): string {
  const drawn = new Set(children.map((child) => child.card));
  const others = record.transferredTo.filter((id) => !drawn.has(id));
  const notes = [
    record.card === account.account && 'account',
    record.isLeaf && 'active',
    record.isCyclic && 'loop',
    ...account.maxBalances.map((maximum) => maximum.card === record.card && `max ${money(maximum)}`),
  ].filter((note) => note !== false);
  const transfers = others.length === 0 ? '' : ` → ${others.map(nameOf).join(', ')}`;
  return `${nameOf(record.card)}${transfers}${notes.length === 0 ? '' : `  (${notes.join(', ')})`}${record.card === card.card ? '  ◀' : ''}`;
}

function money({ amount, currency }: MaxBalance): string {
  return currency === null ? amount : `${amount} ${currency}`;
}
