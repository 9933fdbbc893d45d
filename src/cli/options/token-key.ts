import { Option } from 'commander';
import { readCardId } from '../../decode/card-id.js';
import { TokenKey } from '../../decode/tokens/token-key.js';
import { Rejection, UsageError } from '../../errors.js';
import { discreetly } from '../../decode/tokens/tokenise.js';

export interface TokenKeyFlags {
  /** The file is read as the option is parsed, and only then, so it may be a pipe. */
  readonly tokenKeyFile?: TokenKey;
}

export function tokenKeyOption(
  purpose = 'keep card numbers out of results and messages, by tokens under this key',
): Option {
  return new Option('--token-key-file <file>', purpose).argParser((file) => TokenKey.read(file));
}

export function tokenKeyFrom({ tokenKeyFile }: TokenKeyFlags): TokenKey | null {
  return tokenKeyFile ?? null;
}

/** Checks a card that the user has named, as an event's card is checked. Null for a placeholder. */
export function cardArgument(text: string, key: TokenKey | null): string | null {
  try {
    return discreetly(key, () => readCardId(text));
  } catch (error) {
    throw error instanceof Rejection ? new UsageError(error.message, { cause: error }) : error;
  }
}
