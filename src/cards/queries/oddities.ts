import type { Pages } from '../../pregel/storage.js';
import { cardCodec } from '../codec.js';

/** The ways in which an account can be worth a look. */
export const ODDITIES = ['largest', 'loops', 'merges', 'active'] as const;

export type Oddity = (typeof ODDITIES)[number];

/** The counts lie in a card's own text, so its further pages need not be read. */
const NO_PAGES: Pages = { readPage: () => '[]', writePage: () => undefined };

/**
 * A stored card's account, and how odd the card shows it to be in each way, where 0 is not at all. An account does not
 * count its merges, so these show on the card at which transfers meet. The rest show on the account's own card.
 */
export function odditiesOf(id: string, text: string): Record<Oddity, number> & { account: string } {
  const { summary, predecessors, account } = cardCodec.decode(text, id, NO_PAGES);
  return {
    account: account.value!.card,
    largest: ifSeveral(summary?.cardCount ?? 0),
    loops: summary?.cyclicCount ?? 0,
    merges: ifSeveral(predecessors.size),
    active: ifSeveral(summary?.activeCount ?? 0),
  };
}

function ifSeveral(count: number): number {
  return count > 1 ? count : 0;
}
