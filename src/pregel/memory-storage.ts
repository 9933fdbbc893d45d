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

  apply(writes: readonly Write[]): void {
    for (const { key, value } of writes) {
      if (value === undefined) this.entries.delete(key);
      else this.entries.set(key, value);
    }
  }
}
