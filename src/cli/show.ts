import type { Command } from 'commander';
import { lookupIn, pathOf, viewAccount, type Lookup } from '../cards/account-view.js';
import { readCardId } from '../cards/decode/card-id.js';
import { quoted } from '../cards/decode/values.js';
import { CardgraphError, Rejection, UsageError } from '../errors.js';
import { withOutput } from '../files/output.js';
import { drawAccount } from './account-tree.js';
import { addExamples, wholeNumber } from './options.js';
import { withCardStore } from './read-store.js';
import { storeOption } from './store-options.js';

interface Flags {
  readonly store: string;
  readonly limit: number;
}

export function define(command: Command): void {
  command
    .description("Draws a card's account as a tree, and gives the card's path at any depth.")
    .argument('<card>')
    .addOption(storeOption())
    .option('--limit <n>', 'the most cards to draw, the nearest first', wholeNumber(), 1000)
    .action(async (text: string, { store: directory, limit }: Flags) => {
      const card = cardOf(text);
      await withCardStore(directory, (store) => show(lookupIn(store.committed), card, limit));
    });
  addExamples(command, 'cardgraph show 203');
}

async function show(lookup: Lookup, card: string, limit: number): Promise<void> {
  const view = await viewAccount(lookup, card, limit);
  if (view === null) throw new CardgraphError('card_unknown', `There is no card ${quoted(card)}.`);
  const text = drawAccount(view, await pathOf(lookup, view.card));
  await withOutput('-', (output) => output.write(text));
}

function cardOf(text: string): string {
  try {
    return readCardId(text) ?? text;
  } catch (cause) {
    throw cause instanceof Rejection ? new UsageError(cause.message, { cause }) : cause;
  }
}
