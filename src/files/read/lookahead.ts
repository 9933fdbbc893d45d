import type { FileFormats } from '../../decode/column-format.js';

/** How many rows after an ambiguous value are held back while the format of its column is inferred. */
const MAX_HELD_ROWS = 100_000;
/** Very long rows end the wait sooner. */
const MAX_HELD_CHARS = 2 ** 26;

/** Decodes rows in place. After an amount or time that reads two ways it holds them back, as later rows may show the format. */
export class Lookahead<Row> {
  private held: Row[] | undefined;
  private heldChars = 0;
  private rowsToHold = 0;
  private ambiguousColumns = 0;

  constructor(
    private readonly formats: FileFormats,
    private readonly decode: (row: Row) => void,
    private readonly charsOf: (row: Row) => number,
  ) {}

  push(rows: readonly Row[]): Row[] {
    const { decimal, dateOrder, digitTime } = this.formats;
    let decoded: Row[] = [];
    for (const row of rows) {
      this.decode(row);
      const ambiguous = +decimal.hasAmbiguousValue + +dateOrder.hasAmbiguousValue + +digitTime.hasAmbiguousValue;
      if (ambiguous > this.ambiguousColumns) {
        this.ambiguousColumns = ambiguous;
        this.held ??= [];
        this.rowsToHold = MAX_HELD_ROWS;
      }
      if (this.held === undefined) decoded.push(row);
      else if (this.hold(this.held, row)) decoded = decoded.concat(this.flush());
    }
    return decoded;
  }

  flush(): Row[] {
    const { held = [] } = this;
    [this.held, this.heldChars] = [undefined, 0];
    // A first pass only infers formats: a row that was rejected for an ambiguous date has not yet shown its amount.
    for (const row of held) this.decode(row);
    for (const row of held) this.decode(row);
    return held;
  }

  /** Tells whether enough rows are held now. */
  private hold(held: Row[], row: Row): boolean {
    held.push(row);
    this.heldChars += this.charsOf(row);
    return --this.rowsToHold === 0 || this.heldChars > MAX_HELD_CHARS;
  }
}
