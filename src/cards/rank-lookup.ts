import type { Choice, Offer } from '../pregel/repair/best-offer.js';
import type { Phase } from '../pregel/program.js';
import { compareRanks, rankOf, type Card, type CardVertex, type Rank } from './card.js';

/** A choice whose values are ordered by a rank that each holds. */
export interface RankedChoice<Value> {
  readonly name: string;
  choiceOf(card: Card): Choice<Value>;
  rankIn(value: Value): Rank;
  withRank(value: Value, rank: Rank): Value;
}

type Answer = readonly [card: string, since: number | null];
type Sinces = ReadonlyMap<string, number | null>;

/**
 * A card's `since` is stored with that card alone, so that changing it rewrites no other. A card that must choose between
 * two ranks may therefore have to look them up first. Few do: most see one rank only, or one that has just beaten theirs.
 */
export class RankLookup<Value> {
  /** The program lists these in a stage before the offers'. */
  readonly phases: readonly Phase<Card, never>[];
  /** Its message names a card that holds the receiver's rank, and is to learn the `since`. */
  private readonly ask: Phase<Card, string>;

  constructor(private readonly rules: RankedChoice<Value>) {
    const learn: Phase<Card, Answer> = {
      name: `${rules.name}.learn-rank`,
      compute: ({ state }, answers) => this.completeHeld(rules.choiceOf(state), new Map(answers)),
    };
    this.ask = {
      name: `${rules.name}.ask-rank`,
      compute: (vertex, holders) => {
        const answer: Answer = [vertex.id, vertex.state.since];
        for (const holder of holders) vertex.send(learn, holder, answer);
      },
    };
    this.phases = [this.ask, learn];
  }

  /** Gives the offers with enough of their ranks to find the best. Failing that, it starts the look-ups and gives null. */
  admit(vertex: CardVertex, offers: readonly Offer<Value>[]): readonly Offer<Value>[] | null {
    const { rules } = this;
    const held = rules.choiceOf(vertex.state);
    if (held.value !== null && held.supplier === null && rules.rankIn(held.value).since === undefined) {
      // The value is the card's own. Its offers need no look-up if they carry the `since` from the start.
      held.value = rules.withRank(held.value, { ...rules.rankIn(held.value), since: vertex.state.since });
    }
    if (!this.isContested(vertex, held, offers)) return offers;
    const ranks = this.ranksAt(vertex, held, offers);
    const holdsStoredValue = held.value !== null && held.revisions === 0;
    if (!holdsStoredValue && isDecided(ranks)) return offers;

    const completed = this.complete(held, offers, sincesIn(ranks));
    if (isDecided(this.ranksAt(vertex, held, completed))) return completed;
    for (const { from, value } of [{ from: vertex.id, value: held.value }, ...completed]) {
      const rank = value === null ? null : rules.rankIn(value);
      if (rank !== null && rank.since === undefined) vertex.send(this.ask, rank.card, from);
    }
    return null;
  }

  /** Whether the vertex has the ranks of two cards to choose from. It allocates nothing, since every offer passes here. */
  private isContested({ id, state }: CardVertex, held: Choice<Value>, offers: readonly Offer<Value>[]): boolean {
    let only = held.value === null ? null : this.rules.rankIn(held.value);
    for (const { value } of offers) {
      if (value === null) continue;
      const rank = this.rules.rankIn(value);
      only ??= rank;
      if (rank.card !== only.card) return true;
    }
    return only !== null && only.card !== id && (!only.isOrigin || state.predecessors.size === 0);
  }

  private ranksAt(vertex: CardVertex, held: Choice<Value>, offers: readonly Offer<Value>[]): Rank[] {
    const ranks = [rankOf(vertex)];
    if (held.value !== null) ranks.push(this.rules.rankIn(held.value));
    for (const { value } of offers) if (value !== null) ranks.push(this.rules.rankIn(value));
    return ranks;
  }

  /** Fills in the held value and the offers. Each offer also takes the held rank along, as the next cards may hold it too. */
  private complete(held: Choice<Value>, offers: readonly Offer<Value>[], sinces: Sinces): Offer<Value>[] {
    const { rules } = this;
    this.completeHeld(held, sinces);
    const rival = held.value === null ? undefined : rules.rankIn(held.value);
    return offers.map(({ from, value }) => ({
      from,
      value: value === null ? null : rules.withRank(value, filledIn(rules.rankIn(value), sinces, rival)),
    }));
  }

  private completeHeld(held: Choice<Value>, sinces: Sinces): void {
    const { rules } = this;
    if (held.value !== null) held.value = rules.withRank(held.value, filledIn(rules.rankIn(held.value), sinces));
  }
}

function filledIn({ card, isOrigin, since }: Rank, sinces: Sinces, rival?: Rank): Rank {
  return { card, isOrigin, since: since === undefined ? sinces.get(card) : since, rival };
}

function sincesIn(ranks: readonly Rank[]): Sinces {
  const sinces = new Map<string, number | null>();
  for (const { card, since, rival } of ranks) {
    if (since !== undefined) sinces.set(card, since);
    if (rival?.since !== undefined) sinces.set(rival.card, rival.since);
  }
  return sinces;
}

/**
 * An unknown `since` compares as none, which can only understate a rank. So the rank that seems best is the best, unless
 * another that could match it is unknown, or is a copy of it that knows more or less.
 */
function isDecided(ranks: readonly Rank[]): boolean {
  const best = ranks.reduce((a, b) => (compareRanks(b, a) < 0 ? b : a));
  return ranks.every(
    ({ card, isOrigin, since }) =>
      isOrigin !== best.isOrigin || (card === best.card ? since === best.since : since !== undefined),
  );
}
