import { stepsOf } from '../../cards/queries/steps.js';
import { scanCards } from '../../cards/queries/stored-cards.js';
import type { ScannableStorage } from '../../pregel/storage.js';
import type { Columns } from './columns.js';

export interface Export {
  readonly columns: Columns;
  rows(storage: ScannableStorage): AsyncIterable<readonly object[]>;
}

const TEXTS = { listOf: 'text' } as const;
const ROWS_PER_CHUNK = 2000;

export const EXPORTS = {
  cards: {
    columns: {
      card: 'text',
      account: 'text',
      root: 'text',
      parent: 'text',
      level: 'integer',
      path: TEXTS,
      transferredTo: TEXTS,
      isLeaf: 'boolean',
      isCyclic: 'boolean',
      transferredAt: { mapOf: 'time' },
    },
    async *rows(storage) {
      for await (const cards of scanCards(storage)) yield cards.map((card) => card.record);
    },
  },
  accounts: {
    columns: {
      account: 'text',
      cardCount: 'integer',
      activeCount: 'integer',
      activeCards: TEXTS,
      hasCycle: 'boolean',
      maxBalances: { listOf: { fields: { amount: 'amount', currency: 'text', card: 'text' } } },
    },
    async *rows(storage) {
      for await (const cards of scanCards(storage)) yield cards.flatMap((card) => card.accountRecord ?? []);
    },
  },
  steps: {
    columns: {
      CARD_NUMBER: 'text',
      TRANSFERRED_TO: 'text',
      CARD_STEP: 'integer',
      ACTIVE_CARD: 'text',
      ACCOUNT_NUMBER: 'text',
    },
    async *rows(storage) {
      for await (const cards of scanCards(storage)) {
        const rows = [];
        for (const card of cards) {
          if (card.accountRecord === null) continue;
          for (const step of stepsOf(card, storage)) if (rows.push(step) === ROWS_PER_CHUNK) yield rows.splice(0);
        }
        yield rows;
      }
    },
  },
} satisfies Record<string, Export>;
