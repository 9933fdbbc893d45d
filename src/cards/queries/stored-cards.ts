import { readOnlyPages, type ScannableStorage, type Storage } from '../../pregel/storage.js';
import { NONE, type Card, type Peak } from '../card.js';
import { cardCodec } from '../codec.js';
import {
  accountRecord,
  cardRecord,
  emitChanges,
  type AccountRecord,
  type CardChange,
  type CardRecord,
} from '../records.js';

/** A card as an epoch left it. */
export class StoredCard {
  private readonly card: Card;

  constructor(
    readonly id: string,
    text: string,
    storage: Storage,
  ) {
    this.card = cardCodec.decode(text, id, readOnlyPages(storage, id));
  }

  get record(): CardRecord {
    return cardRecord(this.id, this.card.beforeEpoch!);
  }

  /** Null unless this card gives an account its number. */
  get accountRecord(): AccountRecord | null {
    return this.card.summary && accountRecord(this.id, this.card.summary);
  }

  /** Its records, as they are emitted for a card that is new. */
  get changes(): CardChange[] {
    const changes: CardChange[] = [];
    emitChanges(this.id, null, this.card.beforeEpoch, (change) => changes.push(change));
    return changes;
  }

  get since(): number | null {
    return this.card.since;
  }

  get peaks(): readonly Peak[] {
    return this.card.peaks;
  }

  /** The latest `at` that the transfer to this card has had. */
  transferTime(to: string): number | undefined {
    return this.card.transferTimes.get(to);
  }

  /** The cards that its transfers name: the present ones, and the retracted ones whose time it remembers. */
  namedCards(): string[] {
    return [...new Set([...this.card.successors, ...this.card.transferTimes.keys()])];
  }

  get predecessorCount(): number {
    return this.card.predecessors.size;
  }

  /** The other cards that were transferred to this one, in no set order. Reads only the pages that `limit` needs. */
  predecessors(limit?: number): string[] {
    return this.card.predecessors.keys(limit);
  }
}

export function readCard(storage: Storage, id: string): StoredCard | undefined {
  const text = storage.read(id);
  return text === undefined ? undefined : new StoredCard(id, text, storage);
}

/** Every card, in chunks and in no set order. */
export async function* scanCards(storage: ScannableStorage): AsyncGenerator<StoredCard[]> {
  for await (const entries of storage.scan()) yield entries.map(([id, text]) => new StoredCard(id, text, storage));
}

/** The cards of one account, by id. A card is undefined if another names it but it is not stored, which is damage. */
export type Component = ReadonlyMap<string, StoredCard | undefined>;

/** All the cards that transfers connect to this one. */
export function componentOf(start: StoredCard, storage: Storage): Component {
  const component = new Map<string, StoredCard | undefined>([[start.id, start]]);
  for (const card of component.values()) {
    for (const id of card === undefined ? NONE : [...card.record.transferredTo, ...card.predecessors()]) {
      if (!component.has(id)) component.set(id, readCard(storage, id));
    }
  }
  return component;
}
