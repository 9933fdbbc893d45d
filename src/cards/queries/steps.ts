import type { Storage } from '../../pregel/storage.js';
import { componentOf, type StoredCard } from './stored-cards.js';

export interface Step {
  readonly CARD_NUMBER: string;
  readonly TRANSFERRED_TO: string | null;
  readonly CARD_STEP: number | null;
  readonly ACTIVE_CARD: string | null;
  readonly ACCOUNT_NUMBER: string;
}

/** An account's rows of the steps table. It walks back from each active card, so its work is the rows that it gives. */
export function* stepsOf(member: StoredCard, storage: Storage): Generator<Step> {
  const { account } = member.record;
  const row = (card: string, to: string | null, step: number | null, active: string | null): Step => ({
    CARD_NUMBER: card,
    TRANSFERRED_TO: to,
    CARD_STEP: step,
    ACTIVE_CARD: active,
    ACCOUNT_NUMBER: account,
  });
  const sources = new Map<string, string[]>();
  const activeCards: string[] = [];
  for (const [id, card] of componentOf(member, storage)) {
    const successors = card?.record.transferredTo ?? [];
    if (successors.length === 0) activeCards.push(id);
    sources.set(id, [...(card?.predecessors() ?? []), ...(successors.includes(id) ? [id] : [])]);
  }

  const deadEnds = new Set(sources.keys());
  for (const active of activeCards) {
    yield row(active, null, 1, active);
    const steps = new Map([[active, 1]]);
    for (const [to, step] of steps) {
      deadEnds.delete(to);
      for (const from of sources.get(to)!) {
        yield row(from, to, step + 1, active);
        if (!steps.has(from)) steps.set(from, step + 1);
      }
    }
  }
  for (const to of deadEnds) for (const from of sources.get(to)!) yield row(from, to, null, null);
}
