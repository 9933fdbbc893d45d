import type { Attempt } from '../context.js';
import type { Position } from '../ports.js';
import type { Progress } from './changelog.js';
import { Draft } from './drafts.js';
import type { Writer } from './writer.js';

/** A transaction also ends at this much text, which bounds memory where paths are long. */
const MAX_TRANSACTION_CHARS = 2 ** 22;

/** Writes a whole graph to Kafka, outside any epoch, in transactions of a bounded size. */
export class BulkWriter {
  private readonly drafts = new Map<number, Draft>();
  private drafted = { items: 0, chars: 0 };
  private committing: Promise<Position[]> = Promise.resolve([]);

  constructor(
    private readonly context: Pick<Attempt, 'job' | 'layout'> & { readonly writer: Writer },
    /** By partition, the progress that ends its next transaction. The caller may amend it. */
    readonly progress: Progress[],
    /** The most items in a transaction. */
    private readonly batchSize: number,
  ) {}

  get isFull(): boolean {
    return this.drafted.items >= this.batchSize || this.drafted.chars >= MAX_TRANSACTION_CHARS;
  }

  /** Counts an item with this text, and gives the draft to add it to. */
  draftFor(partition: number, text: string): Draft {
    this.drafted.items++;
    this.drafted.chars += text.length;
    return this.draftOf(partition);
  }

  /**
   * Starts to commit what is drafted, always with the progress of partition 0. It waits only for the transaction before
   * this one, so that the next is drafted while this one commits.
   */
  async commit(): Promise<void> {
    const { progress } = this;
    this.draftOf(0);
    const writeSets = Array.from(this.drafts, ([partition, draft]) => {
      const before = progress[partition]!;
      return draft.seal(before, before.epoch, before.decision);
    });
    for (const writeSet of writeSets) progress[writeSet.partition] = writeSet.progress;
    this.drafts.clear();
    this.drafted = { items: 0, chars: 0 };
    await this.committing;
    this.committing = this.context.writer.commit(writeSets);
    // Its failure is thrown where it is awaited, and must not count as unhandled before that.
    this.committing.catch(() => undefined);
  }

  /** Commits the rest together with every partition's progress and input offsets, and gives the changelog's ends. */
  async finish(): Promise<Position[]> {
    this.progress.forEach(({ positions }, partition) => this.draftOf(partition).advanced.push(...positions));
    await this.commit();
    return this.committing;
  }

  private draftOf(partition: number): Draft {
    let draft = this.drafts.get(partition);
    if (draft === undefined) this.drafts.set(partition, (draft = new Draft(this.context, partition)));
    return draft;
  }
}
