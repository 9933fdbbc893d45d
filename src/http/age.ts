import type { Observable } from 'rxjs';
import type { WorkerStatus } from '../service/monitor.js';
import { HttpError, withHeaders, type Route } from './route.js';

/** Says for how many milliseconds the stores behind an answer have been out of touch with Kafka. */
export const AGE_HEADER = 'cardgraph-age-ms';

/**
 * Gives a route's answers their age: the greatest of this worker's and of those that other workers give meanwhile.
 * Refusals get it too, since a card that is unknown here may be newer than the store.
 */
export function withAge(route: Route, status: WorkerStatus, othersAges: Observable<number>): Route {
  return {
    ...route,
    async answer(request) {
      let ageMs = status.ageMs;
      const listening = othersAges.subscribe((other) => (ageMs = Math.max(ageMs, other)));
      try {
        const reply = await route.answer(request);
        return withHeaders(reply, { [AGE_HEADER]: String(ageMs) });
      } catch (error) {
        if (error instanceof HttpError) error.headers = { [AGE_HEADER]: String(ageMs) };
        throw error;
      } finally {
        listening.unsubscribe();
      }
    },
  };
}
