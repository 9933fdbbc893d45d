import type { CardEvent } from '../cards/event.js';
import { Rejection, UsageError } from '../errors.js';
import { quoted } from './values.js';

/** A year, leap years included. */
export const DEFAULT_FUTURE_MARGIN_DAYS = 366;
const DAY_MS = 86_400_000;

/** Returns the event, or throws a `Rejection`. `sentMs` is its Kafka record's timestamp, if it has one. */
export type FutureCheck = (event: CardEvent, sentMs?: number) => CardEvent;

/** Rejects an `at` far in the future. It would be remembered, and would make all true events after it late. */
export function futureCheck(marginDays = DEFAULT_FUTURE_MARGIN_DAYS): FutureCheck {
  if (typeof marginDays !== 'number' || !(marginDays >= 0)) throw new UsageError('futureMarginDays must be 0 or more.');
  return (event, sentMs = -1) => {
    // An erasure's time is not remembered, and must not hold it up. Kafka gives -1 for a record without a timestamp.
    if (event.at === null || event.transfer?.op === 'erase') return event;
    if (event.at <= (sentMs < 0 ? Date.now() : sentMs) + marginDays * DAY_MS) return event;
    // A card number in this field reads as microseconds, and the whole time would spell 13 of its digits.
    const [day = ''] = new Date(event.at).toISOString().split('T');
    throw new Rejection(
      'future_time',
      `The time, on the day ${quoted(day)}, is more than ${marginDays} days after ` +
        `${sentMs < 0 ? 'now' : "the record's timestamp"}. If it is right, raise --future-margin-days.`,
    );
  };
}
