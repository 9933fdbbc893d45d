import { CardgraphError } from '../errors.js';

/** A token key's fingerprint. Null or undefined says that there is no key. */
type Fingerprint = string | null | undefined;

/**
 * Refuses a key that is not the one with which a store or a prefix was begun, since one card would then have two ids.
 * `subject` starts the sentence, and `option` is the one that names another such place.
 */
export function checkTokenKey(subject: string, option: string, known: Fingerprint, given: Fingerprint): void {
  if ((known ?? null) === (given ?? null)) return;
  const [state, advice] = !known
    ? ['was begun without a token key', 'Leave out --token-key-file']
    : [given ? 'holds the tokens of another key' : 'holds tokens', 'Name its own key with --token-key-file'];
  throw new CardgraphError(
    'token_key_mismatch',
    `${subject} ${state}. ${advice}, or build anew under another ${option}.`,
  );
}
