import { CardgraphError } from '../errors.js';
import { hashOf } from './partition.js';
import { touch } from './prefetch.js';
import type { Neighbours } from './program.js';
import type { Pages } from './storage.js';

/** The entries of one page as a flat list: key, value, key, value. */
type Page<Value> = (string | Value)[];

interface LaterPage<Value> {
  readonly entries: Page<Value>;
  stored: string | undefined;
  /** Whether its entries may differ from what is stored. */
  isDirty: boolean;
}

/** The part of a map that is stored in the vertex's own record: the first page, with the counts if there are more. */
export type StoredMap<Value> = Page<Value> | { size: number; pageCount: number; first: Page<Value> };

/** A map in the middle of an epoch: its counts, its first page, and the later pages that have changed. */
export type SuspendedMap<Value> = [
  size: number,
  pageCount: number,
  first: Page<Value>,
  ...changed: [number: number, entries: Page<Value>, stored: string | null][],
];

const ENTRIES_PER_PAGE = 64;

/**
 * A map inside a vertex, such as its edges, in which a change costs one page however large the map is.
 * It grows and shrinks by linear hashing, a page at a time. Values must survive JSON. One that `get` has
 * given in this epoch may be changed in place.
 */
export class PagedMap<Value> implements Neighbours {
  numbers: readonly number[] | undefined;
  /** Whether the map may have changed since it was made or last stored. */
  isDirty = false;
  private count: number;
  private pageCount: number;
  private first: Page<Value>;
  private laterPages: Map<number, LaterPage<Value>> | undefined;

  /** `name` prefixes the names of this map's pages, as a vertex may have several maps. `stored` is changed in place. */
  constructor(
    private readonly pages: Pages,
    private readonly name: string,
    stored: StoredMap<Value> = [],
  ) {
    const isSmall = Array.isArray(stored);
    this.first = isSmall ? stored : stored.first;
    this.count = isSmall ? stored.length / 2 : stored.size;
    this.pageCount = isSmall ? 1 : stored.pageCount;
  }

  get size(): number {
    return this.count;
  }

  /** See `prefetch.ts`. */
  touch(): number {
    return this.first.length === 0 ? 0 : touch(this.first[0]);
  }

  get(key: string): Value | undefined {
    const number = this.numberOf(key);
    const page = this.page(number);
    const at = indexIn(page, key);
    if (at < 0) return undefined;
    if (typeof page[at + 1] === 'object') this.markDirty(number);
    return page[at + 1] as Value;
  }

  has(key: string): boolean {
    return indexIn(this.page(this.numberOf(key)), key) >= 0;
  }

  set(key: string, value: Value): void {
    const page = this.pageToChange(this.numberOf(key));
    const at = indexIn(page, key);
    if (at >= 0) page[at + 1] = value;
    else this.append(page, key, value);
  }

  /** Like `set`, for a key that the map is known to lack, which spares the search. */
  add(key: string, value: Value): void {
    this.append(this.pageToChange(this.numberOf(key)), key, value);
  }

  delete(key: string): boolean {
    const number = this.numberOf(key);
    const at = indexIn(this.page(number), key);
    if (at < 0) return false;
    this.pageToChange(number).splice(at, 2);
    this.numbers = undefined;
    if (--this.count < ((this.pageCount - 1) * ENTRIES_PER_PAGE) / 2) this.mergeLast();
    return true;
  }

  /** Reads every page. */
  forEach(visit: (value: Value, key: string) => void): void {
    for (let number = 0; number < this.pageCount; number++) {
      const page = this.page(number);
      for (let at = 0; at < page.length; at += 2) visit(page[at + 1] as Value, page[at] as string);
    }
  }

  /** Lists up to `limit` keys, and reads only the pages needed for them. */
  keys(limit = Infinity): string[] {
    const keys: string[] = [];
    for (let number = 0; number < this.pageCount && keys.length < limit; number++) {
      const page = this.page(number);
      for (let at = 0; at < page.length && keys.length < limit; at += 2) keys.push(page[at] as string);
    }
    return keys;
  }

  /** Writes the pages that changed, and returns what the vertex must keep. */
  store(): StoredMap<Value> {
    this.isDirty = false;
    this.laterPages?.forEach((page, number) => {
      if (!page.isDirty) return;
      const text = number < this.pageCount ? JSON.stringify(page.entries) : undefined;
      if (text !== page.stored) this.pages.writePage(this.name + number, text);
      page.stored = text;
      page.isDirty = false;
    });
    return this.pageCount === 1 ? this.first : { size: this.count, pageCount: this.pageCount, first: this.first };
  }

  suspend(): SuspendedMap<Value> {
    const suspended: SuspendedMap<Value> = [this.count, this.pageCount, this.first];
    this.laterPages?.forEach(({ entries, stored, isDirty }, number) => {
      if (isDirty) suspended.push([number, entries, stored ?? null]);
    });
    return suspended;
  }

  /** Becomes the map that was suspended. */
  resume([size, pageCount, first, ...changed]: SuspendedMap<Value>): void {
    [this.count, this.pageCount, this.first] = [size, pageCount, first];
    this.isDirty = true;
    this.numbers = this.laterPages = undefined;
    for (const [number, entries, stored] of changed)
      (this.laterPages ??= new Map()).set(number, { entries, stored: stored ?? undefined, isDirty: true });
  }

  private append(page: Page<Value>, key: string, value: Value): void {
    page.push(key, value);
    this.numbers = undefined;
    if (++this.count > this.pageCount * ENTRIES_PER_PAGE) this.split();
  }

  private numberOf(key: string): number {
    if (this.pageCount === 1) return 0;
    const half = powerOfTwoUpTo(this.pageCount);
    const number = hashOf(key) % (2 * half);
    return number < this.pageCount ? number : number - half;
  }

  private page(number: number): Page<Value> {
    if (number === 0) return this.first;
    let page = this.laterPages?.get(number);
    if (page === undefined) {
      const stored = this.pages.readPage(this.name + number);
      if (stored === undefined) throw new CardgraphError('store_damaged', 'A page of a large vertex is missing.');
      page = { entries: JSON.parse(stored) as Page<Value>, stored, isDirty: false };
      (this.laterPages ??= new Map()).set(number, page);
    }
    return page.entries;
  }

  private pageToChange(number: number): Page<Value> {
    const page = this.page(number);
    this.markDirty(number);
    return page;
  }

  private markDirty(number: number): void {
    this.isDirty = true;
    if (number > 0) this.laterPages!.get(number)!.isDirty = true;
  }

  private split(): void {
    const added = this.pageCount;
    const entries = this.pageToChange(added - powerOfTwoUpTo(added)).splice(0);
    this.laterPages ??= new Map();
    this.laterPages.set(added, { entries: [], stored: this.laterPages.get(added)?.stored, isDirty: true });
    this.pageCount++;
    for (let at = 0; at < entries.length; at += 2) {
      this.page(this.numberOf(entries[at] as string)).push(entries[at] as string, entries[at + 1] as Value);
    }
  }

  private mergeLast(): void {
    const last = this.pageCount - 1;
    this.pageToChange(last - powerOfTwoUpTo(last)).push(...this.pageToChange(last));
    this.pageCount = last;
  }
}

function indexIn<Value>(page: Page<Value>, key: string): number {
  for (let at = 0; at < page.length; at += 2) if (page[at] === key) return at;
  return -1;
}

function powerOfTwoUpTo(limit: number): number {
  return 1 << (31 - Math.clz32(limit));
}
