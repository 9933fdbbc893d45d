import { setImmediate as nextTurn } from 'node:timers/promises';
import { ODDITIES, odditiesOf, type Oddity } from '../../cards/queries/oddities.js';
import { hashOf, partitionOf } from '../../pregel/partition.js';
import { PAGE_SEPARATOR, type Write } from '../../pregel/storage.js';
import type { ServiceStore } from '../../service/restore/store.js';
import { fitsDigits, lastFourOf, type KnownDigits } from './digits.js';
import { IdSets } from './id-sets.js';
import { Leaders, ranked, type Entry } from './leaders.js';

/** The longest list that can be paged through. */
export const MAX_ENTRIES = 1000;
const LEADERS_KEPT = 5 * MAX_ENTRIES;
const WRITTEN_SLOTS = 2 ** 22;

/** The partitions of a store that one process answers for. */
export interface Share {
  readonly store: Pick<ServiceStore, 'directory' | 'committed'>;
  readonly partitions: readonly number[];
  /** Of the whole graph. */
  readonly partitionCount: number;
}

export type Question = { readonly digits: KnownDigits } | { readonly oddity: Oddity };

export interface Findings {
  readonly entries: readonly Entry[];
  /** How many more there are, or null if that is not known. */
  readonly more: number | null;
}

/** How far the building of a catalog has come. */
export interface Progress {
  readonly cards: number;
  readonly partitionsRead: number;
  readonly partitions: number;
}

/**
 * Finds cards by their last digits, and lists the odd accounts. It reads its share of the store once, and then follows
 * each commit. Nothing of it is stored, so a store whose page nobody opens pays nothing, and it cannot be out of date.
 */
export class Catalog {
  /** Resolves when the scan has ended, also if it failed or was cut short. */
  readonly built: Promise<void>;
  readonly progress: { -readonly [Field in keyof Progress]: number };
  /** What closed the catalog, if an error did. */
  failure: Error | null = null;
  isClosed = false;
  private readonly byLastFour: IdSets;
  private readonly leaders = new Map(ODDITIES.map((oddity) => [oddity, new Leaders(LEADERS_KEPT)]));
  private readonly partitions: ReadonlySet<number>;
  /** During the scan, marks the hash of each card that was written, since the scan may have read it before. */
  private written: Uint8Array | null = new Uint8Array(WRITTEN_SLOTS);

  constructor(readonly share: Share) {
    this.partitions = new Set(share.partitions);
    this.progress = { cards: 0, partitionsRead: 0, partitions: this.partitions.size };
    this.byLastFour = new IdSets(share.store.directory);
    share.store.committed.changes.on('written', this.follow).on('dropped', this.onDrop).on('closed', this.close);
    this.built = this.scan().catch(this.close);
  }

  get isBuilt(): boolean {
    return this.written === null && !this.isClosed;
  }

  /** Whether so many of its leaders have fallen that only a new scan can fill the list. */
  isExhaustedFor(question: Question): boolean {
    const leaders = 'oddity' in question ? this.leaders.get(question.oddity)! : null;
    return this.isBuilt && leaders !== null && !leaders.isWhole && leaders.size < MAX_ENTRIES;
  }

  answer(question: Question): Findings {
    const { all, isWhole } = 'oddity' in question ? this.odd(question.oddity) : this.fitting(question.digits);
    const entries = all.slice(0, MAX_ENTRIES);
    const more = all.length - entries.length;
    // An account's merges may lie on several workers, so what each leaves out cannot be added up.
    return { entries, more: isWhole && (more === 0 || all[0]!.account === undefined) ? more : null };
  }

  readonly close = (failure: Error | null = null): void => {
    if (this.isClosed) return;
    this.isClosed = true;
    this.failure = failure;
    this.share.store.committed.changes
      .off('written', this.follow)
      .off('dropped', this.onDrop)
      .off('closed', this.close);
    this.byLastFour.close();
    this.leaders.clear();
  };

  private readonly onDrop = (partition: number): void => {
    if (this.partitions.has(partition)) this.close();
  };

  private odd(oddity: Oddity): { all: Entry[]; isWhole: boolean } {
    const leaders = this.leaders.get(oddity)!;
    return { all: leaders.list(), isWhole: leaders.isWhole };
  }

  private fitting(digits: KnownDigits): { all: Entry[]; isWhole: boolean } {
    const { ids, isWhole } = this.byLastFour.read(digits.last.slice(-4));
    return {
      all: ranked([...ids].filter((id) => fitsDigits(id, digits)).map((card) => ({ card, score: 0 }))),
      isWhole,
    };
  }

  private async scan(): Promise<void> {
    const { committed } = this.share.store;
    for (const partition of this.partitions) {
      for await (const cards of committed.scan(partition)) {
        if (this.isClosed) return;
        for (const [id, scanned] of cards) {
          const text = this.written![hashOf(id) % WRITTEN_SLOTS] ? committed.read(id) : scanned;
          if (text !== undefined) this.enter(id, text, false);
        }
        this.progress.cards += cards.length;
        // Epochs and heartbeats go on meanwhile.
        await nextTurn();
      }
      this.progress.partitionsRead++;
    }
    this.written = null;
  }

  /** It runs inside the store's commit, which a failure here must not fail. */
  private readonly follow = (writes: readonly Write[]): void => {
    try {
      const gone: string[] = [];
      for (const { key, value } of writes) {
        if (key.includes(PAGE_SEPARATOR) || !this.partitions.has(partitionOf(key, this.share.partitionCount))) continue;
        if (this.written !== null) this.written[hashOf(key) % WRITTEN_SLOTS] = 1;
        if (value === undefined) gone.push(key);
        else this.enter(key, value, true);
      }
      this.forget(gone);
    } catch (error) {
      this.close(error as Error);
    }
  };

  private enter(id: string, text: string, mayBeKnown: boolean): void {
    const lastFour = lastFourOf(id);
    if (lastFour !== null) this.byLastFour.add(lastFour, id, mayBeKnown);
    const scores = odditiesOf(id, text);
    for (const [oddity, leaders] of this.leaders) {
      if (mayBeKnown || scores[oddity] > 0)
        leaders.set(id, scores[oddity], oddity === 'merges' ? scores.account : undefined);
    }
  }

  private forget(ids: readonly string[]): void {
    const byLastFour = new Map<string, string[]>();
    for (const id of ids) {
      for (const leaders of this.leaders.values()) leaders.delete(id);
      const lastFour = lastFourOf(id);
      if (lastFour !== null) (byLastFour.get(lastFour) ?? byLastFour.set(lastFour, []).get(lastFour)!).push(id);
    }
    byLastFour.forEach((alike, lastFour) => this.byLastFour.remove(lastFour, alike));
  }
}
