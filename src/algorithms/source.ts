import { messageOf, UsageError } from '../errors.js';
import { checkId } from '../graph/events.js';

export interface SourceOptions {
  /** The vertex from which to measure. */
  readonly source: string | number;
}

export function sourceOf(options: SourceOptions | undefined): string {
  try {
    return checkId(options?.source, 'source');
  } catch (cause) {
    throw new UsageError(messageOf(cause), { cause });
  }
}
