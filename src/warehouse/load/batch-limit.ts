const SHRINK_FACTOR = 4;
/** How many full batches in a row must load before the limit doubles. */
const BATCHES_TO_GROW = 10;

/** The most records in a batch. It falls when a batch times out, and climbs back while batches go through. */
export class BatchLimit {
  records = Infinity;
  private loadedInARow = 0;

  /** Returns false if the batch was already as small as can be. */
  timedOut(batchRecords: number): boolean {
    if (batchRecords <= 1) return false;
    this.records = Math.ceil(batchRecords / SHRINK_FACTOR);
    this.loadedInARow = 0;
    return true;
  }

  loaded(batchRecords: number): void {
    if (batchRecords < this.records || ++this.loadedInARow < BATCHES_TO_GROW) return;
    this.records *= 2;
    this.loadedInARow = 0;
  }
}
