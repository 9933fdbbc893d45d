import { Rejection } from '../errors.js';
import type { MessageDecoder } from './message.js';

/** A topic is judged by its first few records, and after that by each window of them. */
const FIRST_RECORDS = 10;
const WINDOW_RECORDS = 1000;
const ALMOST_ALL = 0.9;

/**
 * Calls `warn`, once, when almost all of a topic's records are rejected for one cause. That is a wrong setting rather
 * than bad data, and the rejection's message names the setting.
 */
export function watchForWrongSetting(decode: MessageDecoder, warn: (example: Rejection) => void): MessageDecoder {
  const rejectedByCode = new Map<string, number>();
  let [records, enough] = [0, FIRST_RECORDS];

  function count(rejection?: Rejection): void {
    records++;
    if (rejection !== undefined) {
      const rejected = (rejectedByCode.get(rejection.code) ?? 0) + 1;
      rejectedByCode.set(rejection.code, rejected);
      if (rejected >= enough && rejected >= ALMOST_ALL * records) {
        enough = Infinity;
        warn(rejection);
      }
    }
    if (records < WINDOW_RECORDS) return;
    [records, enough] = [0, Math.max(enough, ALMOST_ALL * WINDOW_RECORDS)];
    rejectedByCode.clear();
  }

  return (message) => {
    try {
      const events = decode(message);
      if (events !== undefined) count();
      return events;
    } catch (error) {
      if (error instanceof Rejection) count(error);
      throw error;
    }
  };
}
