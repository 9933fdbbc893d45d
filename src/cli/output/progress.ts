import type { Logger } from '../../logger.js';

const REDRAW_MS = 200;
const LOG_INTERVAL_MS = 5000;
const CLEAR_LINE = '\r\x1b[K';

let isDrawn = false;

/** Makes room for a message. */
export function clearProgress(): void {
  if (isDrawn) process.stderr.write(CLEAR_LINE);
  isDrawn = false;
}

/** A line on standard error that says how far long work has come. Only a terminal gets it. */
export class ProgressLine {
  private count = 0;
  private drawnMs = performance.now();

  constructor(private readonly unit = '') {}

  /** `share` is how much of the input has been read, if that is known. */
  add(count: number, share: number | null = null): void {
    this.count += count;
    const read = share === null ? '' : `, ${Math.floor(100 * share)}% read`;
    this.draw(() => `${this.count.toLocaleString('en-US')} ${this.unit}${read}`);
  }

  draw(text: () => string): void {
    if (!process.stderr.isTTY || performance.now() - this.drawnMs < REDRAW_MS) return;
    process.stderr.write(`${CLEAR_LINE}${text()}\r`);
    this.drawnMs = performance.now();
    isDrawn = true;
  }

  clear(): void {
    clearProgress();
  }
}

/** Tells of work in phases, each with its share done and its time left: on a terminal as a line, and else in the log. */
export class PhaseProgress {
  private readonly line = new ProgressLine();
  private current = { phase: '', share: 0, startedMs: 0 };
  private loggedMs = performance.now();

  /** `startLevel` is the level at which the start of each phase is logged. */
  constructor(
    private readonly logger: Logger,
    private readonly startLevel: 'info' | 'debug',
  ) {}

  readonly report = (phase: string, share: number | null): void => {
    const nowMs = performance.now();
    // The share falls when one input ends and the next begins.
    if (phase !== this.current.phase || (share ?? 0) < this.current.share) {
      this.current = { phase, share: 0, startedMs: nowMs };
      this.line.clear();
      this.logger[process.stderr.isTTY ? 'debug' : this.startLevel]({ phase }, 'A phase of the build begins');
    }
    this.current.share = share ?? 0;
    const percent = share === null ? undefined : Math.floor(100 * share);
    const secondsLeft = share ? Math.ceil(((nowMs - this.current.startedMs) / 1000) * (1 / share - 1)) : undefined;
    this.line.draw(() => (secondsLeft === undefined ? phase : `${phase}: ${percent}%, ${duration(secondsLeft)} left`));
    if (process.stderr.isTTY || nowMs - this.loggedMs < LOG_INTERVAL_MS) return;
    this.loggedMs = nowMs;
    this.logger.info({ phase, percent, secondsLeft }, 'Building');
  };

  clear(): void {
    this.line.clear();
  }
}

function duration(seconds: number): string {
  return seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
}
