import type { TokenKey } from '../../decode/tokens/token-key.js';
import type { Logger } from '../../logger.js';

/** What `erase` was asked to do, on a store or through the topics. */
export interface EraseRequest {
  /** Checked cards or tokens, each once. */
  readonly cards: readonly string[];
  readonly wholeAccount: boolean;
  readonly key: TokenKey | null;
  readonly logger: Logger;
  /** Records the ids that are about to be erased. Nothing is erased if it fails. */
  readonly audit: (ids: readonly string[]) => Promise<void>;
}
