import { createHash } from 'node:crypto';
import { CardgraphError } from '../../errors.js';
import type { BackfillState } from '../commit/changelog.js';

type Extent = Pick<BackfillState, 'published' | 'digest'>;

/**
 * How much of a backfill's records are in Kafka. A second run makes the same records in the same order, and leaves out
 * those of the first. Their digest shows that they really are the same, so a changed file cannot give a mix of two graphs.
 */
export class PublishedPart {
  private readonly hash = createHash('sha256');
  private count = 0;

  /** `header` must be the same in each run too. */
  constructor(
    header: string,
    private readonly earlier: Extent,
  ) {
    this.hash.update(header);
  }

  /** Covers all that has been passed in. */
  get extent(): Extent {
    return { published: this.count, digest: this.hash.copy().digest('base64url') };
  }

  /** Takes the next items, and tells how many of them, from the start, an earlier run has published. */
  pass(texts: readonly string[]): number {
    const known = Math.max(0, Math.min(texts.length, this.earlier.published - this.count));
    this.add(texts.slice(0, known));
    if (known > 0 && this.count === this.earlier.published && this.extent.digest !== this.earlier.digest)
      throw changed();
    this.add(texts.slice(known));
    return known;
  }

  /** Call it when there are no more items. */
  end(): void {
    if (this.count < this.earlier.published) throw changed();
  }

  private add(texts: readonly string[]): void {
    if (texts.length > 0) this.hash.update(`${texts.join('\n')}\n`);
    this.count += texts.length;
  }
}

function changed(): CardgraphError {
  return new CardgraphError(
    'backfill_changed',
    'This run gives other results than the backfill that it would finish has published. Give it the same files, under ' +
      'the same names, and the same options; or start again under a new --prefix.',
  );
}
