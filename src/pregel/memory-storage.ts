import {
  DecodedSlot,
  PAGE_SEPARATOR,
  type DecodedVertices,
  type ScannableStorage,
  type Texts,
  type Write,
} from './storage.js';

/** A graph that lives only in this process. */
export class MemoryStorage implements ScannableStorage {
  readonly entries = new Map<string, string>();
  private readonly decoded = new DecodedSlot();

  read(key: string): string | undefined {
    return this.entries.get(key);
  }

  readMany(keys: readonly string[]): Texts {
    return keys.map((key) => this.entries.get(key));
  }

  takeDecoded(): DecodedVertices | undefined {
    return this.decoded.take();
  }

  *scan(): Generator<[id: string, text: string][]> {
    yield [...this.entries].filter(([key]) => !key.includes(PAGE_SEPARATOR));
  }

  /** The writes stay unseen until they are persisted, so a pipeline on this storage has one epoch in flight. */
  stage(writes: readonly Write[], decoded?: DecodedVertices): () => Promise<void> {
    return () => Promise.resolve(this.apply(writes, decoded));
  }

  discardStaged(): void {}

  apply(writes: Iterable<Write>, decoded?: DecodedVertices): void {
    this.decoded.keep(decoded);
    for (const { key, value } of writes) {
      if (value === undefined) this.entries.delete(key);
      else this.entries.set(key, value);
    }
  }
}
