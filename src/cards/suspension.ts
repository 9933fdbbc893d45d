import type { SuspendedMap } from '../pregel/paged-map.js';
import type { Suspension } from '../pregel/program.js';
import type { Pages } from '../pregel/storage.js';
import { newCard, type Card, type CardSnapshot } from './card.js';

type Visit = NonNullable<Card['visit']>;

/** Stands for a field that the epoch has not replaced, which the stored card gives again. */
const AS_STORED = 0;

type SuspendedCard = [
  predecessors: SuspendedMap<0>,
  transferTimes: SuspendedMap<number>,
  successors: Card['successors'] | typeof AS_STORED,
  peaks: Card['peaks'] | typeof AS_STORED,
  /** Without its lineage, if that is still the card's. */
  lastReported:
    (Omit<CardSnapshot, 'lineage'> & { lineage: Card['lineage']['value'] | undefined }) | null | typeof AS_STORED,
  visit: (Omit<Visit, 'predecessors'> & { readonly predecessors: [string, string | null][] }) | null,
  plain: unknown[],
];

const NOT_PLAIN = ['predecessors', 'transferTimes', 'successors', 'peaks', 'lastReported', 'visit', 'beforeEpoch'];
/** A card's other fields, which must survive JSON as they are. */
const PLAIN = Object.keys(newCard({} as Pages)).filter((name) => !NOT_PLAIN.includes(name)) as (keyof Card)[];

export const cardSuspension: Suspension<Card> = {
  suspend(card) {
    const { beforeEpoch, successors, peaks, lastReported, visit } = card;
    const lineage = lastReported?.lineage === card.lineage.value ? undefined : lastReported?.lineage;
    return JSON.stringify([
      card.predecessors.suspend(),
      card.transferTimes.suspend(),
      successors === beforeEpoch?.successors ? AS_STORED : successors,
      peaks === beforeEpoch?.peaks ? AS_STORED : peaks,
      lastReported === beforeEpoch ? AS_STORED : lastReported && { ...lastReported, lineage },
      visit === undefined ? null : { ...visit, predecessors: [...visit.predecessors] },
      PLAIN.map((name) => card[name]),
    ] satisfies SuspendedCard);
  },

  resume(text, card) {
    const [predecessors, transferTimes, successors, peaks, lastReported, visit, plain] = JSON.parse(
      text,
    ) as SuspendedCard;
    PLAIN.forEach((name, at) => ((card as Record<keyof Card, unknown>)[name] = plain[at]));
    card.predecessors.resume(predecessors);
    card.transferTimes.resume(transferTimes);
    if (successors !== AS_STORED) card.successors = successors;
    if (peaks !== AS_STORED) card.peaks = peaks;
    if (lastReported !== AS_STORED) {
      const { lineage = card.lineage.value } = lastReported ?? {};
      card.lastReported = lastReported && { ...lastReported, lineage };
    }
    if (visit !== null) card.visit = { ...visit, predecessors: new Map(visit.predecessors) };
    return card;
  },
};
