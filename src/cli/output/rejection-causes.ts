import { counted } from '../../counted.js';
import { displayName } from '../../files/source/bytes.js';
import { withholdInput } from '../../mask.js';
import type { DeadLetter, EventSource } from '../../pipeline/dead-letter.js';

interface Cause {
  count: number;
  readonly example: Pick<DeadLetter, 'code' | 'message' | 'source'>;
}

/** With more causes than this, further ones are told apart by their code alone. */
const MAX_CAUSES = 12;

/** Rejected rows grouped by cause, each with its first example. */
export class RejectionCauses {
  private readonly causes = new Map<string, Cause>();

  add({ code, message, source }: DeadLetter): void {
    // One code can have several causes, whose messages differ in more than the values that they quote.
    const wording = `${code} ${withholdInput(message).replace(/\d+/g, '')}`;
    const key = this.causes.has(wording) || this.causes.size < MAX_CAUSES ? wording : code;
    const cause = this.causes.get(key) ?? { count: 0, example: { code, message, source } };
    cause.count++;
    this.causes.set(key, cause);
  }

  /** Two lines for each cause, the most common first. */
  describe(): string[] {
    return [...this.causes.values()]
      .sort((a, b) => b.count - a.count)
      .flatMap(({ count, example: { code, message, source } }) => [
        `  ${counted(count, 'row')} (${code}), ${count === 1 ? 'at' : 'the first at'} ${placeOf(source)}:`,
        `    ${message}`,
      ]);
  }
}

function placeOf(source: EventSource): string {
  if ('file' in source) return `line ${source.line} of ${displayName(source.file)}`;
  return `offset ${source.offset} of ${source.topic}, partition ${source.partition}`;
}
