import { PAGE_SEPARATOR, type ScannableStorage, type Texts, type Write } from './storage.js';

/** A graph that lives only in this process. */
export class MemoryStorage implements ScannableStorage {
  readonly entries = new Map<string, string>();

  read(key: string): string | undefined {
    return this.entries.get(key);
  }

  readMany(keys: readonly string[]): Texts {
    return keys.map((key) => this.entries.get(key));
  }

  *scan(): Generator<[id: string, text: string][]> {
    yield [...this.entries].filter(([key]) => !key.includes(PAGE_SEPARATOR));
  }

  /** The writes stay unseen until they are persisted, so a pipeline on this storage has one epoch in flight. */
  stage(writes: readonly Write[]): () => Promise<void> {
    return () => Promise.resolve(this.apply(writes));
  }

  discardStaged(): void {}

  apply(writes: readonly Write[]): void {
    for (const { key, value } of writes) {
      if (value === undefined) this.entries.delete(key);
      else this.entries.set(key, value);
    }
  }
}
