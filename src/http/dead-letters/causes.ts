import { CardgraphError } from '../../errors.js';
import { maskCardNumbers } from '../../mask.js';
import type { DeadLetter } from '../../pipeline/dead-letter.js';
import { json, parseObject, unavailable, type Route } from '../route.js';

const EXAMPLES_PER_CAUSE = 5;

/** A dead letter without its original, which may hold a card in any spelling and so never leaves the server. */
export interface RecentLetter {
  readonly code: string;
  readonly message: string;
  /** Where the event was, in words. */
  readonly source: string;
  /** When it was rejected. A file does not say. */
  readonly atMs: number | null;
}

export interface RecentLetters {
  /** The oldest first. */
  readonly letters: readonly RecentLetter[];
  /** Whether there are no earlier ones. */
  readonly isWhole: boolean;
}

export type ReadLetters = () => Promise<RecentLetters>;

export interface Cause {
  readonly code: string;
  readonly count: number;
  /** The latest first. */
  readonly examples: readonly RecentLetter[];
}

/** What `GET /page/dead-letters` answers. */
export interface CausesAnswer {
  /** The commonest first. Null if the server has nowhere to read dead letters from. */
  readonly causes: readonly Cause[] | null;
  readonly isWhole: boolean;
}

export function deadLetterRoute(read: ReadLetters | null): Route {
  // Requests that come during a read share it.
  let reading: Promise<RecentLetters> | null = null;
  return {
    method: 'GET',
    path: '/page/dead-letters',
    answer: async ({ audit }) => {
      if (read === null) return json({ causes: null, isWhole: true } satisfies CausesAnswer);
      await audit('dead-letters', []);
      const { letters, isWhole } = await (reading ??= read()
        .catch(explain)
        .finally(() => (reading = null)));
      return json({ causes: causesOf(letters), isWhole } satisfies CausesAnswer);
    },
  };
}

/** Null for a text that is no dead letter. */
export function parseLetter(text: string, atMs: number | null): RecentLetter | null {
  const { code, message, source } = (parseObject(text) ?? {}) as Partial<DeadLetter>;
  if (typeof code !== 'string' || typeof message !== 'string' || typeof source !== 'object' || !source) return null;
  const place =
    'file' in source
      ? `${maskCardNumbers(String(source.file))}, line ${source.line}`
      : `${source.topic}, partition ${source.partition}, offset ${source.offset}`;
  return { code, message: maskCardNumbers(message), source: place, atMs };
}

function causesOf(letters: readonly RecentLetter[]): Cause[] {
  const causes = new Map<string, { code: string; count: number; examples: RecentLetter[] }>();
  for (const letter of letters.toReversed()) {
    const cause = causes.get(letter.code) ?? { code: letter.code, count: 0, examples: [] };
    causes.set(letter.code, cause);
    if (cause.count++ < EXAMPLES_PER_CAUSE) cause.examples.push(letter);
  }
  return [...causes.values()].sort((a, b) => b.count - a.count);
}

function explain(cause: unknown): never {
  if (!(cause instanceof CardgraphError)) throw cause;
  throw unavailable(`The dead letters cannot be read. ${cause.message}`, { cause });
}
