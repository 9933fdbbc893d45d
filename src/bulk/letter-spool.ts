import type { DeadLetter } from '../pipeline/dead-letter.js';
import { BucketWriter } from './buckets.js';
import { forEachEntry, writeEntry } from './entries.js';
import { closeSpill, openSpill, type Spill } from '../spill.js';

const MEMORY_BYTES = 2 ** 20;

/** Keeps any number of dead letters, in order, until they can be published. */
export class LetterSpool {
  private readonly spill: Spill;
  private readonly rows: BucketWriter;

  constructor(directory: string) {
    this.spill = openSpill(directory, MEMORY_BYTES);
    this.rows = new BucketWriter(this.spill, 1);
  }

  add(letters: readonly DeadLetter[]): void {
    for (const letter of letters) writeEntry(this.rows, 0, '', JSON.stringify(letter));
  }

  /** Gives them back, a few at a time. */
  *chunks(): Generator<DeadLetter[]> {
    for (const extent of this.rows.finish()[0]!) {
      const letters: DeadLetter[] = [];
      forEachEntry(this.spill, [extent], (_, text) => letters.push(JSON.parse(text) as DeadLetter));
      yield letters;
    }
  }

  close(): void {
    closeSpill(this.spill);
  }
}
