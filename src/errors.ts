import { maskCardNumbers } from './mask.js';

/** An operating error. `code` is stable; the message names the cause and the way out. */
export class CardgraphError extends Error {
  override readonly name: string = 'CardgraphError';

  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(maskCardNumbers(message), options);
  }
}

/** The caller asked for something that makes no sense. Commands exit with 2. */
export class UsageError extends CardgraphError {
  override readonly name: string = 'UsageError';

  constructor(message: string, options?: ErrorOptions) {
    super('wrong_usage', message, options);
  }
}

/** One bad event. It becomes a dead letter and holds up no other. */
export class Rejection extends CardgraphError {
  override readonly name: string = 'Rejection';
}

/** A decoder lacks something that takes time to get, such as a schema. It is asked again once `wait` has resolved. */
export class NotReady extends Error {
  override readonly name: string = 'NotReady';

  /** `wait` rejects with the signal's reason when that aborts. */
  constructor(readonly wait: (signal?: AbortSignal) => Promise<void>) {
    super('The decoder is not ready.');
  }
}

export const MAX_EVENT_BYTES = 64 * 1024;

export function tooLarge(): Rejection {
  return new Rejection('too_large', `The event is larger than the limit of ${MAX_EVENT_BYTES / 1024} KiB.`);
}

export function messageOf(error: unknown): string {
  return maskCardNumbers(error instanceof Error ? error.message : String(error));
}

/** Runs a check of one event, and gives its `Rejection` as a value, so that the event keeps its place in a batch. */
export function catchRejection<Result>(check: () => Result): Result | Rejection {
  try {
    return check();
  } catch (error) {
    if (error instanceof Rejection) return error;
    throw error;
  }
}

export function unlessRejected<Event>(event: Event | Rejection): Event {
  if (event instanceof Rejection) throw event;
  return event;
}
