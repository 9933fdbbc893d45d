import { createInterface } from 'node:readline';
import type { TokenKey } from '../decode/tokens/token-key.js';
import { UsageError } from '../errors.js';
import { cardArgument } from './options/token-key.js';

/** The checked cards of a command's arguments, among which "-" stands for the lines of standard input that are not blank. */
export async function* namedCards(texts: readonly string[], key: TokenKey | null): AsyncGenerator<string> {
  for (const [at, text] of texts.entries()) {
    if (text !== '-') yield checked(text, key, `Card ${at + 1} of the arguments`);
    if (text !== '-' || texts.indexOf('-') < at) continue;
    let number = 0;
    for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity })) {
      number++;
      if (line.trim() !== '') yield checked(line, key, `Line ${number} of standard input`);
    }
  }
}

function checked(text: string, key: TokenKey | null, place: string): string {
  try {
    const card = cardArgument(text, key);
    if (card !== null) return card;
  } catch (error) {
    throw error instanceof UsageError ? new UsageError(`${place} is not usable. ${error.message}`) : error;
  }
  throw new UsageError(`${place} is empty or a placeholder.`);
}
