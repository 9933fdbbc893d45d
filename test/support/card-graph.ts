import { tmpdir } from 'node:os';
import { cardProgram } from '../../src/cards/program.js';
import { scanCards } from '../../src/cards/queries/stored-cards.js';
import { runEpoch } from '../../src/pregel/epoch.js';
import { MemoryStorage } from '../../src/pregel/memory-storage.js';
import { Scratch } from '../../src/pregel/spill/scratch.js';

/** A clean event as it is on the topics, in the form that the program takes. */
export function toCardEvent({ card, transferredTo = null, balance, currency = null, op, at = null }) {
  return balance === undefined
    ? { card, at, transfer: { to: transferredTo, op: op ?? null }, balance: null }
    : { card, at, transfer: null, balance: { amount: balance, currency, restate: op === 'restate' } };
}

/** The stored results, in the form of the reference's. */
export async function storedResults(storage) {
  const [cards, accounts] = [new Map(), new Map()];
  for await (const chunk of scanCards(storage)) {
    for (const { id, record, accountRecord } of chunk) {
      cards.set(id, record);
      if (accountRecord !== null) accounts.set(id, accountRecord);
    }
  }
  return { cards, accounts };
}

/** The card program on a graph in memory. */
export class CardGraph {
  storage = new MemoryStorage();

  /** An epoch's budget, beyond which it spills. */
  epochBytes = Infinity;
  spilledBytes = 0;

  async epoch(events) {
    const result = await this.run(this.storage, events);
    this.storage.apply(result.writes);
    return result;
  }

  async run(storage, events, options = {}) {
    const scratch = new Scratch(tmpdir(), this.epochBytes);
    try {
      const result = await runEpoch(cardProgram, storage, events.map(toCardEvent), { ...options, scratch });
      this.spilledBytes += scratch.spilledBytes;
      return { ...result, writes: [...result.writes], outputs: [...result.outputs] };
    } finally {
      scratch.close();
    }
  }

  results() {
    return storedResults(this.storage);
  }
}

/** As text, which also holds the order of each record's fields. */
export const sortedLines = (items) => Array.from(items, (item) => JSON.stringify(item)).sort();
export const resultLines = ({ cards, accounts }) => sortedLines([...cards.values(), ...accounts.values()]);

export function* chunksOf(items, nextSize) {
  for (let at = 0, size; at < items.length; at += size) yield items.slice(at, at + (size = nextSize()));
}
