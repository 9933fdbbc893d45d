import type { Logger } from '../../logger.js';

/** The lengths and first digits of payment cards. */
const PAYMENT_CARD = /^[2-68]\d{12,18}$/;
const MIN_DIGITS = 13;
/** So many long ids are enough to judge by, and later ones cost nothing. */
const MAX_SAMPLES = 10_000;

const WARNING =
  'The input looks like real card numbers, and they are kept as they are. ' +
  'With --token-key-file, or tokenKeyFile in the library, tokens take their place.';

const warnedLogs = new WeakSet<Logger>();

/** Logs a reader's warnings. Files and topics each have a watch, and a log that both share gets its warning once. */
export function warningsTo(logger: Logger): (message: string) => void {
  return (message) => {
    if (message === WARNING && warnedLogs.has(logger)) return;
    if (message === WARNING) warnedLogs.add(logger);
    logger.warn(message);
  };
}

/**
 * Warns once if cards look real. One in ten made-up numbers has a right check digit, so most of those seen must have it.
 * It judges after the events at hand, and not at the first that passes.
 */
export class RealNumberWatch {
  private samples = 0;
  private passed = 0;
  private isJudging = false;

  constructor(private readonly warn: (message: string) => void) {}

  see(card: string): void {
    if (this.samples >= MAX_SAMPLES || card.length < MIN_DIGITS || !PAYMENT_CARD.test(card)) return;
    this.samples++;
    if (!hasCheckDigit(card)) return;
    this.passed++;
    if (!this.isJudging) queueMicrotask(() => this.judge());
    this.isJudging = true;
  }

  private judge(): void {
    this.isJudging = false;
    if (2 * this.passed < this.samples) return;
    this.samples = MAX_SAMPLES;
    this.warn(WARNING);
  }
}

/** The Luhn check. */
function hasCheckDigit(number: string): boolean {
  let sum = 0;
  for (let place = 0; place < number.length; place++) {
    const value = Number(number[number.length - 1 - place]) * (1 + (place % 2));
    sum += value > 9 ? value - 9 : value;
  }
  return sum % 10 === 0;
}
