import { MAX_EVENT_BYTES } from '../../errors.js';
import { unsupported } from '../source/bytes.js';
import { isTooLarge, lineTooLong, MAX_LINE_CHARS, type SourceText } from '../source/lines.js';
import { closed, splitCells, type Cells, type Dialect } from './dialect.js';

/** Takes the rows, and says how to split the next one, which a header among them may change. */
export interface RowSink {
  readonly dialect: Dialect;
  readonly width: number;
  /** `cells` is undefined for a row that cannot be split. */
  add(row: SourceText, cells: string[] | undefined): void;
  /** Is shown each row that spans lines, before it is added. */
  checkJoined(row: SourceText): void;
}

/**
 * Turns lines into rows, joining those that a quoted cell spans. CSV libraries stop at a stray quote, or let it swallow
 * the rows after it. Here it spoils its own line alone.
 */
export class RowSplitter {
  /** The lines of a row whose quote is still open. */
  private held: SourceText[] = [];
  private heldChars = 0;
  /** The line of a row that has been rejected as too large, while its quote is still open. */
  private skipping: number | undefined;

  constructor(
    private readonly file: string,
    private readonly sink: RowSink,
  ) {}

  push(line: SourceText): void {
    if (this.skipping !== undefined) return this.skip(line, this.skipping);
    if (this.held.length > 0) return this.extend(line);
    const cells = this.sink.dialect.split(line.text);
    if (cells !== 'open' || isTooLarge(line.text)) return this.sink.add(line, closed(cells));
    [this.held, this.heldChars] = [[line], line.text.length];
  }

  end(): void {
    if (this.skipping !== undefined) {
      throw unsupported(this.file, `the quote that opens on line ${this.skipping} is never closed.`);
    }
    this.addSingly(this.held.splice(0));
  }

  private extend(line: SourceText): void {
    const rest = this.continued(line);
    if (rest === undefined) {
      this.addSingly(this.held.splice(0));
      return this.push(line);
    }
    this.held.push(line);
    this.heldChars += line.text.length + 1;
    if (rest === 'open' && this.heldChars <= MAX_EVENT_BYTES) return;
    const lines = this.held.splice(0);
    if (rest === 'open' && this.areRows(lines)) return this.addSingly(lines);
    const row = { line: lines[0]!.line, text: lines.map(({ text }) => text).join('\n') };
    if (rest === 'open') this.skipping = row.line;
    else this.sink.checkJoined(row);
    this.sink.add(row, closed(this.sink.dialect.split(row.text)));
  }

  private skip(line: SourceText, start: number): void {
    if (this.continued(line) !== 'open') this.skipping = undefined;
    else if ((this.heldChars += line.text.length + 1) > MAX_LINE_CHARS) throw lineTooLong(this.file, start);
  }

  /** Splits a line that starts within quotes. */
  private continued({ text }: SourceText): Cells {
    return text.includes('"') ? splitCells(`"${text}`, this.sink.dialect.separator!) : 'open';
  }

  /** Whether the lines after an open quote are rows of the table, rather than the text of one huge cell. */
  private areRows(lines: readonly SourceText[]): boolean {
    const { dialect, width } = this.sink;
    const filled = lines.filter(({ text }) => text !== '');
    const rows = filled
      .map(({ text }) => dialect.split(text))
      .filter((cells) => cells === 'open' || cells?.length === width);
    return 2 * rows.length > filled.length;
  }

  /** Another quote that opens among these lines would end as the first did, so none is followed again. */
  private addSingly(lines: readonly SourceText[]): void {
    for (const line of lines) this.sink.add(line, closed(this.sink.dialect.split(line.text)));
  }
}
