import type { Command } from 'commander';
import { withOutput } from '../../files/write/output.js';
import { whileRead } from '../exit.js';
import { namedCards } from '../named-cards.js';
import { addExamples } from '../options/common.js';
import { tokenKeyOption, type TokenKeyFlags } from '../options/token-key.js';

export function define(command: Command): void {
  command
    .description("Prints each card's token on a line. It needs no store and no broker.")
    .argument('<card...>', '"-" reads one a line from standard input, which keeps them out of the shell\'s history')
    .addOption(tokenKeyOption('the key under which tokens are made').makeOptionMandatory())
    .action((texts: string[], { tokenKeyFile: key }: Required<TokenKeyFlags>) =>
      whileRead(
        withOutput('-', async (output) => {
          for await (const card of namedCards(texts, key)) await output.write(`${key.tokenOf(card)}\n`);
        }),
      ),
    );
  addExamples(command, 'cardgraph token - --token-key-file token.key < cards.txt');
}
