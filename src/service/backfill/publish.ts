import type { DeadLetter } from '../../pipeline/dead-letter.js';
import type { Change } from '../../pregel/program.js';
import { PAGE_SEPARATOR } from '../../pregel/storage.js';
import type { Checkpoints, GraphStore } from '../../store/graph-store.js';
import { BulkWriter } from '../commit/bulk-writer.js';
import { graphRecords } from '../commit/changelog.js';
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
  private readonly bulk: BulkWriter;
  private results = 0;

  constructor(
    private readonly backfill: Backfill,
    private readonly publication: Publication,
  ) {
    const { layout, state } = backfill;
    this.part = new PublishedPart(JSON.stringify(headerOf(backfill)), state);
    this.bulk = new BulkWriter(backfill, backfillProgress(layout, state), publication.batchSize);
  }

  async addLetters(letters: readonly KeyedLetter[]): Promise<void> {
    const { job, layout } = this.backfill;
    const texts = letters.map((letter) => JSON.stringify({ ...letter, key: undefined }));
    for (let at = this.part.pass(texts); at < letters.length; at++) {
      const { source, key } = letters[at]!;
      const draft = this.bulk.draftFor('partition' in source ? source.partition % layout.partitions : 0, texts[at]!);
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
        const draft = this.bulk.draftFor(partition, value);
        draft.graph.push({ key, value });
        for (const result of results) draft.addOutput(result);
      });
      report(this.results);
      await this.commitIfFull();
    }
  }

  /** The last transaction writes to every partition, so that all are finished or none is. */
  async finish(): Promise<Checkpoints> {
    const { progress } = this.bulk;
    this.part.end();
    progress[0] = { ...progress[0]!, backfill: 'finished' };
    const ends = await this.bulk.finish();
    const rest = { origin: headerOf(this.backfill), deletions: 0, isWhole: true, rebuildingSinceMs: null };
    return encodeCheckpoints(
      ends.map(({ partition, offset }) => [partition, { ...rest, progress: progress[partition]!, offset }]),
    );
  }

  private async commitIfFull(): Promise<void> {
    const { progress, isFull } = this.bulk;
    if (!isFull) return;
    progress[0] = { ...progress[0]!, backfill: { ...this.backfill.state, ...this.part.extent } };
    await this.bulk.commit();
  }

  /** Progress lists the values that are in chunks, also those that an earlier run published. */
  private rememberChunks(partition: number, entries: readonly (readonly [key: string, text: string])[]): void {
    const before = this.bulk.progress[partition]!;
    const writes = entries.map(([key, value]) => ({ key, value }));
    this.bulk.progress[partition] = {
      ...before,
      chunked: graphRecords(writes, before, this.backfill.layout.chunkBytes).chunked,
    };
  }
}
