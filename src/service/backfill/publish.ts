import type { DeadLetter } from '../../pipeline/dead-letter.js';
import type { Change } from '../../pregel/program.js';
import { PAGE_SEPARATOR } from '../../pregel/storage.js';
import type { Checkpoints, GraphStore } from '../../store/graph-store.js';
import { graphRecords, type Progress } from '../commit/changelog.js';
import { Draft } from '../commit/drafts.js';
import { headerOf } from '../restore/header.js';
import { encodeCheckpoints } from '../restore/store.js';
import { backfillProgress, type Backfill } from './backfill.js';
import { PublishedPart } from './published-part.js';

/** A dead letter on its way to the topic, with the key of its record in base64, if it has one. */
export interface KeyedLetter extends DeadLetter {
  readonly key?: string | undefined;
}

export interface Publication {
  /** Holds the whole graph. */
  readonly store: GraphStore;
  readonly letters: Iterable<readonly KeyedLetter[]>;
  /** All the results of a stored vertex. */
  readonly resultsOf: (id: string, text: string) => readonly Change[];
  /** The most letters or vertices in a transaction. */
  readonly batchSize: number;
  /** Hears how many results are done. */
  readonly report: (results: number) => void;
}

/** A transaction also ends at this much text, which bounds memory where paths are long. */
const MAX_TRANSACTION_CHARS = 2 ** 22;

/** Publishes dead letters, results and changelog, each record once, and marks the backfill as finished. Gives the store's checkpoints. */
export async function publishBackfill(backfill: Backfill, publication: Publication): Promise<Checkpoints> {
  const publisher = new BackfillPublisher(backfill, publication);
  for (const letters of publication.letters) await publisher.addLetters(letters);
  for (let partition = 0; partition < backfill.layout.partitions; partition++) {
    for await (const entries of publication.store.committed.entries(partition))
      await publisher.addEntries(partition, entries);
  }
  return publisher.finish();
}

class BackfillPublisher {
  private readonly part: PublishedPart;
  private readonly progress: Progress[];
  private readonly drafts = new Map<number, Draft>();
  private drafted = { items: 0, chars: 0 };
  private results = 0;
  private committing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly backfill: Backfill,
    private readonly publication: Publication,
  ) {
    const { layout, state } = backfill;
    this.part = new PublishedPart(JSON.stringify(headerOf(backfill)), state);
    this.progress = backfillProgress(layout, state);
  }

  async addLetters(letters: readonly KeyedLetter[]): Promise<void> {
    const { job, layout } = this.backfill;
    const texts = letters.map((letter) => JSON.stringify({ ...letter, key: undefined }));
    for (let at = this.part.pass(texts); at < letters.length; at++) {
      const { source, key } = letters[at]!;
      const draft = this.draftFor('partition' in source ? source.partition % layout.partitions : 0, texts[at]!);
      draft.add(job.topics.deadLetters, {
        key: key === undefined ? null : Buffer.from(key, 'base64'),
        value: texts[at]!,
      });
    }
    await this.commitIfFull();
  }

  async addEntries(partition: number, entries: readonly (readonly [key: string, text: string])[]): Promise<void> {
    const { resultsOf, report, batchSize } = this.publication;
    for (let start = 0; start < entries.length; start += batchSize) {
      const some = entries.slice(start, start + batchSize);
      const known = this.part.pass(some.map(([key, text]) => `${key}\t${text}`));
      this.rememberChunks(partition, some.slice(0, known));
      some.forEach(([key, value], at) => {
        const results = key.includes(PAGE_SEPARATOR) ? [] : resultsOf(key, value);
        this.results += results.length;
        if (at < known) return;
        const draft = this.draftFor(partition, value);
        draft.graph.push({ key, value });
        for (const result of results) draft.addOutput(result);
      });
      report(this.results);
      await this.commitIfFull();
    }
  }

  /** The last transaction writes to every partition, so that all are finished or none is. */
  async finish(): Promise<Checkpoints> {
    const { backfill } = this;
    this.part.end();
    await this.committing;
    this.progress[0] = { ...this.progress[0]!, backfill: 'finished' };
    const writeSets = this.progress.map((progress, partition) => {
      const draft = this.draftOf(partition);
      draft.advanced.push(...progress.positions);
      return draft.seal(progress, 0, null);
    });
    const ends = await backfill.writer.commit(writeSets);
    const origin = headerOf(backfill);
    return encodeCheckpoints(
      ends.map(({ partition, offset }) => {
        const { progress } = writeSets[partition]!;
        return [partition, { origin, progress, offset, deletions: 0, isWhole: true, rebuildingSinceMs: null }];
      }),
    );
  }

  /** Waits only for the transaction before this one, so that the next is drafted while this one commits. */
  private async commitIfFull(): Promise<void> {
    if (this.drafted.items < this.publication.batchSize && this.drafted.chars < MAX_TRANSACTION_CHARS) return;
    const { progress, backfill } = this;
    this.draftOf(0);
    progress[0] = { ...progress[0]!, backfill: { ...backfill.state, ...this.part.extent } };
    const writeSets = Array.from(this.drafts, ([partition, draft]) => draft.seal(progress[partition]!, 0, null));
    for (const writeSet of writeSets) progress[writeSet.partition] = writeSet.progress;
    this.drafts.clear();
    this.drafted = { items: 0, chars: 0 };
    await this.committing;
    this.committing = backfill.writer.commit(writeSets);
    // Its failure is thrown where it is awaited, and must not count as unhandled before that.
    this.committing.catch(() => undefined);
  }

  /** Progress lists the values that are in chunks, also those that an earlier run published. */
  private rememberChunks(partition: number, entries: readonly (readonly [key: string, text: string])[]): void {
    const before = this.progress[partition]!;
    const writes = entries.map(([key, value]) => ({ key, value }));
    this.progress[partition] = {
      ...before,
      chunked: graphRecords(writes, before, this.backfill.layout.chunkBytes).chunked,
    };
  }

  private draftFor(partition: number, text: string): Draft {
    this.drafted.items++;
    this.drafted.chars += text.length;
    return this.draftOf(partition);
  }

  private draftOf(partition: number): Draft {
    let draft = this.drafts.get(partition);
    if (draft === undefined) this.drafts.set(partition, (draft = new Draft(this.backfill, partition)));
    return draft;
  }
}
