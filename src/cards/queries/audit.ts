import { isDeepStrictEqual } from 'node:util';
import { compareIds } from '../../pregel/id-order.js';
import type { ScannableStorage } from '../../pregel/storage.js';
import { NONE } from '../card.js';
import { predecessorsOf, recompute, type AccountResults, type Facts } from './recompute.js';
import { componentOf, scanCards, type Component, type StoredCard } from './stored-cards.js';

export interface Difference {
  readonly type: 'card' | 'account' | 'predecessors';
  readonly key: string;
  readonly stored: unknown;
  readonly expected: unknown;
}

/** One account as its facts give it, and where the stored results disagree. */
export interface AccountAudit extends AccountResults {
  readonly differences: readonly Difference[];
}

/** Recomputes every account from the stored facts. A sound store takes only the memory of its largest account. */
export async function* auditAccounts(storage: ScannableStorage): AsyncGenerator<AccountAudit> {
  let unaccounted = 0;
  let isSound = true;
  for await (const cards of scanCards(storage)) {
    unaccounted += cards.length;
    for (const card of cards.filter(hasAccountRecord)) {
      const component = componentOf(card, storage);
      if (firstWithAccountRecord(component) !== card.id) continue;
      const result = audit(component);
      unaccounted -= component.size;
      isSound &&= result.differences.length === 0;
      yield result;
    }
  }
  if (unaccounted !== 0 || !isSound) yield* auditOrphans(storage);
}

/** Audits the cards that the first pass cannot find, because no card connected to them has an account record. */
async function* auditOrphans(storage: ScannableStorage): AsyncGenerator<AccountAudit> {
  const seen = new Set<string>();
  for await (const cards of scanCards(storage)) {
    for (const card of cards) {
      if (seen.has(card.id)) continue;
      const component = componentOf(card, storage);
      for (const id of component.keys()) seen.add(id);
      if (firstWithAccountRecord(component) === undefined) yield audit(component);
    }
  }
}

function hasAccountRecord(card: StoredCard | undefined): boolean {
  return card !== undefined && card.accountRecord !== null;
}

function firstWithAccountRecord(component: Component): string | undefined {
  return [...component.keys()].filter((id) => hasAccountRecord(component.get(id))).sort(compareIds)[0];
}

function audit(component: Component): AccountAudit {
  const members = new Map(Array.from(component, ([id, card]) => [id, factsOf(card)]));
  const { account, cards } = recompute(members);
  const predecessors = predecessorsOf(members);
  const comparisons = cards.flatMap((expected): Difference[] => {
    const key = expected.card;
    const card = component.get(key);
    return [
      { type: 'card', key, stored: card?.record ?? null, expected },
      { type: 'account', key, stored: card?.accountRecord ?? null, expected: key === account.account ? account : null },
      { type: 'predecessors', key, stored: card?.predecessors().sort() ?? [], expected: predecessors.get(key)!.sort() },
    ];
  });
  return {
    account,
    cards,
    differences: comparisons.filter(({ stored, expected }) => !isDeepStrictEqual(stored, expected)),
  };
}

function factsOf(card: StoredCard | undefined): Facts {
  return {
    since: card?.since ?? null,
    successors: card?.record.transferredTo ?? NONE,
    peaks: card?.peaks ?? NONE,
    transferTime: (to) => card?.transferTime(to),
  };
}
