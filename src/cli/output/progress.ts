import { stat } from 'node:fs/promises';

const REDRAW_MS = 200;
const CLEAR_LINE = '\r\x1b[K';

/** A line on standard error that says how far long work has come. Only a terminal gets it. */
export class ProgressLine {
  private count = 0;
  private readBytes = 0;
  private drawnMs = performance.now();
  private isDrawn = false;

  constructor(
    private readonly unit: string,
    private readonly totalBytes = 0,
  ) {}

  /** It gives a percentage if all the files have a size. */
  static async through(files: readonly string[], unit: string): Promise<ProgressLine> {
    const sizes = await Promise.all(
      files.map((file) =>
        stat(file).then(
          ({ size }) => size,
          () => 0,
        ),
      ),
    );
    return new ProgressLine(unit, sizes.includes(0) ? 0 : sizes.reduce((sum, size) => sum + size, 0));
  }

  readonly onRead = (bytes: number): void => void (this.readBytes += bytes);

  add(count: number): void {
    this.count += count;
    if (!process.stderr.isTTY || performance.now() - this.drawnMs < REDRAW_MS) return;
    const share =
      this.totalBytes === 0 ? '' : `, ${Math.min(100, Math.floor((100 * this.readBytes) / this.totalBytes))}% read`;
    process.stderr.write(`${CLEAR_LINE}${this.count.toLocaleString('en-US')} ${this.unit}${share}\r`);
    this.drawnMs = performance.now();
    this.isDrawn = true;
  }

  clear(): void {
    if (this.isDrawn) process.stderr.write(CLEAR_LINE);
    this.isDrawn = false;
  }
}
