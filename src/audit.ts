export type AuditAction =
  | 'card'
  | 'account'
  | 'view'
  | 'search'
  | 'odd-accounts'
  | 'neighbours'
  | 'dead-letters'
  | 'worker-find'
  | 'worker-cards'
  | 'erase'
  | 'erase-account'
  | 'purge';

/** What is known of who acted, such as a user's name or a client's address. */
export type Actor = Readonly<Record<string, string | undefined>>;

/** The record of who looked up or erased which cards. */
export interface AuditLog {
  /** Resolves once the entry is on disk. Call it before the act, and give that up if it throws. */
  record(action: AuditAction, cards: readonly string[], by: Actor): Promise<void>;
}

export const NO_AUDIT_LOG: AuditLog = { record: () => Promise.resolve() };
