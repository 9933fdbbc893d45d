import { isUtf8 } from 'node:buffer';
import { MAX_EVENT_BYTES } from '../errors.js';
import { withholdInput } from '../mask.js';

export type EventSource =
  | { readonly file: string; readonly line: number }
  | { readonly topic: string; readonly partition: number; readonly offset: number };

export interface DeadLetter {
  readonly code: string;
  readonly message: string;
  readonly source: EventSource;
  /** Null for a record that had no value, and where it is withheld. */
  readonly raw: string | null;
  readonly encoding?: 'base64';
  readonly truncated?: true;
  readonly withheld?: true;
}

/** A rejected event with its cause, and enough of the original to send it again. */
export function deadLetter(
  { code, message }: { readonly code: string; readonly message: string },
  source: EventSource,
  original: Buffer | string | null,
): DeadLetter {
  if (original === null) return { code, message, source, raw: null };
  const bytes = typeof original === 'string' ? Buffer.from(original) : original;
  const cut = bytes.length > MAX_EVENT_BYTES ? ({ truncated: true } as const) : {};
  const text = bytes.subarray(0, startOfCharacter(bytes, MAX_EVENT_BYTES));
  if (isUtf8(text)) return { code, message, source, raw: text.toString(), ...cut };
  return { code, message, source, raw: bytes.toString('base64', 0, MAX_EVENT_BYTES), encoding: 'base64', ...cut };
}

/** The letter for input that may hold secrets. What could not be read cannot be searched for them, so all of it is left out. */
export function withheldLetter(
  { code, message }: Pick<DeadLetter, 'code' | 'message'>,
  source: EventSource,
): DeadLetter {
  return { code, message: withholdInput(message), source, raw: null, withheld: true };
}

function startOfCharacter(bytes: Buffer, at: number): number {
  let start = at;
  while (start > at - 3 && ((bytes[start] ?? 0) & 0xc0) === 0x80) start--;
  return start;
}
