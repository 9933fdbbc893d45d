import { LoopSearch } from '../pregel/repair/loop-search.js';
import type { Phase } from '../pregel/program.js';
import { otherSuccessors, type Card, type CardVertex } from './card.js';
import { report } from './summary.js';

const NO_ROOT = '';

/** The cards of a loop all have the same root, or none. */
function scopeOf({ state }: CardVertex): string {
  return state.lineage.value?.root.card ?? NO_ROOT;
}

export const loops = new LoopSearch<Card>({
  markOf: (card) => card,
  successors: otherSuccessors,
  scopeOf,
  changed: (vertex) => vertex.wake(report),
});

/** A new transfer that may have closed a loop: its ends, and the target's root. */
type Suspect = readonly [source: string, target: string, scope: string];

/**
 * Decides whether a new transfer needs a search for loops. It does only if its source has a predecessor, both ends have
 * the same root, and the account has a back transfer. The check starts at the target, once roots have settled.
 */
export const suspect: Phase<Card, string> = {
  name: 'loops.suspect',
  compute: (vertex, sources) => {
    for (const source of sources) vertex.send(checkSource, source, [source, vertex.id, scopeOf(vertex)]);
  },
};

const checkSource: Phase<Card, Suspect> = {
  name: 'loops.check-source',
  compute: (vertex, suspects) => {
    if (vertex.state.predecessors.size === 0) return;
    for (const [source, target, scope] of suspects) {
      if (scope !== scopeOf(vertex)) continue;
      if (scope === NO_ROOT) loops.mayHaveClosed(vertex, source, target, scope);
      else vertex.send(checkAccount, vertex.state.account.value!.card, [source, target, scope]);
    }
  },
};

const checkAccount: Phase<Card, Suspect> = {
  name: 'loops.check-account',
  compute: (vertex, suspects) => {
    if (vertex.state.summary!.backTransferCount === 0) return;
    for (const [source, target, scope] of suspects) loops.mayHaveClosed(vertex, source, target, scope);
  },
};

export const loopStages = [[suspect, checkSource, checkAccount], ...loops.stages];
