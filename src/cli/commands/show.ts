import type { Command } from 'commander';
import { lookupIn, pathOf, viewAccount } from '../../cards/queries/account-view.js';
import { readCardId } from '../../decode/card-id.js';
import { quoted } from '../../decode/values.js';
import { CardgraphError, Rejection, UsageError } from '../../errors.js';
import { withOutput } from '../../files/output.js';
import { ask } from '../../http/client.js';
import type { ViewAnswer } from '../../http/lookups.js';
import { drawAccount } from '../output/account-tree.js';
import { whileRead } from '../exit.js';
import { tokenFrom, tokenOption, urlOption, type TokenFlags } from '../options/http.js';
import { addExamples, wholeNumber } from '../options/common.js';
import { withCardStore } from '../read-store.js';
import { storeOption } from '../options/store.js';

/** A very deep path takes a look-up for each level. */
const VIEW_TIMEOUT_MS = 300_000;

interface Flags extends TokenFlags {
  readonly url?: string;
  readonly store: string;
  readonly limit: number;
}

export function define(command: Command): void {
  command
    .description("Draws a card's account as a tree, and gives the card's path at any depth.")
    .argument('<card>')
    .addOption(storeOption())
    .addOption(urlOption('--url', 'ask a running "serve --http" or "browse" in place of a store'))
    .addOption(tokenOption())
    .option('--limit <n>', 'the most cards to draw, the nearest first', wholeNumber(), 1000)
    .action(async (text: string, flags: Flags) => {
      const card = cardOf(text);
      const url = chosenUrl(command, flags);
      const view = await (url === null ? viewInStore(card, flags) : viewAt(url, card, flags));
      await whileRead(withOutput('-', (output) => output.write(drawAccount(view, view.path))));
    });
  addExamples(command, 'cardgraph show 203', 'cardgraph show 203 --url http://localhost:8080');
}

/** Of the two, the one on the command line wins over the other's variable. */
function chosenUrl(command: Command, { url }: Flags): string | null {
  if (command.getOptionValueSource('store') !== 'cli') return url ?? null;
  if (command.getOptionValueSource('url') === 'cli') throw new UsageError('Give --store or --url, not both.');
  return null;
}

function viewInStore(card: string, { store: directory, limit }: Flags): Promise<ViewAnswer> {
  return withCardStore(directory, async (store) => {
    const lookup = lookupIn(store.committed);
    const view = await viewAccount(lookup, card, limit);
    if (view === null) throw new CardgraphError('card_unknown', `There is no card ${quoted(card)}.`);
    return { ...view, path: await pathOf(lookup, view.card) };
  });
}

async function viewAt(url: string, card: string, flags: Flags): Promise<ViewAnswer> {
  const remote = { url, token: tokenFrom(flags), timeoutMs: VIEW_TIMEOUT_MS };
  try {
    return await ask<ViewAnswer>(remote, '/view', { card, limit: flags.limit, wholePath: true });
  } catch (cause) {
    if (!(cause instanceof CardgraphError) || cause.code !== 'unauthorized') throw cause;
    const message = `${cause.message} Set it in CARDGRAPH_HTTP_TOKEN or with --http-token-file.`;
    throw new CardgraphError(cause.code, message, { cause });
  }
}

function cardOf(text: string): string {
  try {
    return readCardId(text) ?? text;
  } catch (cause) {
    throw cause instanceof Rejection ? new UsageError(cause.message, { cause }) : cause;
  }
}
