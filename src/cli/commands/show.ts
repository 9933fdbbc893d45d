import type { Command } from 'commander';
import { lookupIn, pathOf, viewAccount } from '../../cards/queries/account-view.js';
import { idsOf, resolveId } from '../../decode/tokens/tokenise.js';
import { looksLikeToken } from '../../decode/tokens/token-key.js';
import { quoted } from '../../decode/values.js';
import { CardgraphError, UsageError } from '../../errors.js';
import { localUser } from '../../files/write/audit-log.js';
import { withOutput } from '../../files/write/output.js';
import { ask } from '../../http/client.js';
import type { ViewAnswer } from '../../http/lookups.js';
import { maskCardNumbers } from '../../mask.js';
import { drawAccount } from '../output/account-tree.js';
import { whileRead } from '../exit.js';
import { auditLogFrom, auditOption, type AuditFlags } from '../options/audit.js';
import { authorityOption, credentialsFrom, tokenOption, urlOption, type CredentialFlags } from '../options/http.js';
import { addExamples, wholeNumber } from '../options/common.js';
import { withCardStore } from '../read-store.js';
import { storeOption } from '../options/store.js';
import { cardArgument, tokenKeyFrom, tokenKeyOption, type TokenKeyFlags } from '../options/token-key.js';

/** A very deep path takes a look-up for each level. */
const VIEW_TIMEOUT_MS = 300_000;

interface Flags extends CredentialFlags, AuditFlags, TokenKeyFlags {
  readonly url?: string;
  readonly store: string;
  readonly limit: number;
  readonly reveal?: boolean;
}

export function define(command: Command): void {
  command
    .description("Draws a card's account as a tree, and gives the card's path at any depth.")
    .argument('<card>')
    .addOption(storeOption())
    .addOption(urlOption('--url', 'ask a running "serve --http" or "browse" in place of a store'))
    .addOption(tokenOption())
    .addOption(authorityOption('--url'))
    .addOption(auditOption())
    .addOption(tokenKeyOption("the store's key, with which it takes a card as well as a token"))
    .option('--reveal', 'show whole card numbers on a terminal too')
    .option('--limit <n>', 'the most cards to draw, the nearest first', wholeNumber(), 1000)
    .action(async (text: string, flags: Flags) => {
      const key = tokenKeyFrom(flags);
      const card = cardArgument(text, key) ?? text;
      const url = chosenUrl(command, flags);
      await (await auditLogFrom(flags)).record('view', idsOf(card, key).slice(0, 1), localUser());
      const view = await (url === null ? viewInStore(card, flags) : viewAt(url, idsOf(card, key), flags));
      await whileRead(withOutput('-', (output) => output.write(drawing(view, flags))));
    });
  addExamples(command, 'cardgraph show 203', 'cardgraph show 203 --url http://localhost:8080');
}

/** A terminal is a display, so its card numbers are masked. A pipe or a file gets them whole. */
function drawing(view: ViewAnswer, { reveal }: Flags): string {
  const whole = drawAccount(view, view.path, (card) => card);
  if (reveal || !process.stdout.isTTY) return whole;
  const masked = drawAccount(view, view.path, maskCardNumbers);
  return masked === whole ? whole : `${masked}Card numbers are masked. Add --reveal to see them whole.\n`;
}

/** Of the two, the one on the command line wins over the other's variable. */
function chosenUrl(command: Command, { url }: Flags): string | null {
  if (command.getOptionValueSource('store') !== 'cli') return url ?? null;
  if (command.getOptionValueSource('url') === 'cli') throw new UsageError('Give --store or --url, not both.');
  return null;
}

function viewInStore(card: string, flags: Flags): Promise<ViewAnswer> {
  const key = tokenKeyFrom(flags);
  return withCardStore(
    flags.store,
    async (store) => {
      const lookup = lookupIn(store.committed);
      if (store.holdsTokens && key === null && !looksLikeToken(card)) {
        const message = `The store in ${flags.store} holds tokens. Give a token, or the key with --token-key-file.`;
        throw new CardgraphError('token_key_mismatch', message);
      }
      const id = await resolveId(card, key, lookup);
      const view = await viewAccount(lookup, id, flags.limit);
      if (view === null) throw new CardgraphError('card_unknown', `There is no card ${quoted(id)}.`);
      return { ...view, path: await pathOf(lookup, view.card) };
    },
    flags,
  );
}

/** Asks for each id in turn, until the server knows one. */
async function viewAt(url: string, [card, ...others]: readonly string[], flags: Flags): Promise<ViewAnswer> {
  const remote = { url, ...credentialsFrom(flags), timeoutMs: VIEW_TIMEOUT_MS };
  try {
    return await ask<ViewAnswer>(remote, '/view', { card, limit: flags.limit, wholePath: true });
  } catch (cause) {
    if (!(cause instanceof CardgraphError)) throw cause;
    if (cause.code === 'card_unknown' && others.length > 0) return viewAt(url, others, flags);
    if (cause.code !== 'unauthorized') throw cause;
    const message = `${cause.message} Set it in CARDGRAPH_HTTP_TOKEN or with --http-token-file.`;
    throw new CardgraphError(cause.code, message, { cause });
  }
}
