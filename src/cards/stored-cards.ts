import { readOnlyPages, type ScannableStorage, type Storage } from '../pregel/storage.js';
import type { Card, Peak } from './card.js';
import { cardCodec } from './codec.js';
import { accountRecord, cardRecord, type AccountRecord, type CardRecord } from './records.js';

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
    return cardRecord(this.id, this.card.opening!);
  }

  /** Null unless this card gives an account its number. */
  get accountRecord(): AccountRecord | null {
    return this.card.summary && accountRecord(this.id, this.card.summary);
  }

  get since(): number | null {
    return this.card.since;
  }

  get peaks(): readonly Peak[] {
    return this.card.peaks;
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
