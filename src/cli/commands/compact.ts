import type { Command } from 'commander';
import { rewriteStore } from '../../store/rewrite.js';
import { addExamples, loggerOf } from '../options/common.js';
import { storeOption } from '../options/store.js';

export function define(command: Command): void {
  command
    .description(
      "Rewrites a store's files, so that nothing that was erased or overwritten is left in them. It needs room for a " +
        'second copy, and no process may have the store open.',
    )
    .addOption(storeOption())
    .action(async ({ store }: { store: string }) => {
      await rewriteStore(store);
      loggerOf(command).info(`Rewrote ${store}`);
    });
  addExamples(command, 'cardgraph compact --store data');
}
