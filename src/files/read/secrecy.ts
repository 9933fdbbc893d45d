// With a token key, nothing that the reader says may quote its input.
import { CardgraphError, UsageError } from '../../errors.js';
import { withholdInput } from '../../mask.js';
import { withoutFolderValues } from '../source/parts.js';
import type { ReadOptions } from './options.js';

/** The options, with listeners that are told nothing of the input if that is secret. */
export function discreet(options: ReadOptions): ReadOptions {
  if (!options.isSecret) return options;
  return {
    ...options,
    warn: (message) => options.warn(withheld(message)),
    inform: (message) => options.inform?.(withheld(message)),
  };
}

export function discreetError(error: unknown, { isSecret }: ReadOptions): unknown {
  // A usage error quotes only options, and must keep its exit code.
  if (!isSecret || error instanceof UsageError || !(error instanceof CardgraphError)) return error;
  return new CardgraphError(error.code, withheld(error.message));
}

function withheld(message: string): string {
  return withoutFolderValues(withholdInput(message));
}
