import type { Command } from 'commander';
import { cardProgram } from '../../cards/program.js';
import { checkApart } from '../../files/write/output.js';
import { refuseIfFed } from '../../library/runner.js';
import type { Logger } from '../../logger.js';
import { GraphStore } from '../../store/graph-store.js';
import { applyEvents, type ApplyFlags } from '../apply-events.js';
import { addBuildOptions } from '../options/build.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';
import { addEventFileOptions, openEventFiles, type EventFileFlags } from '../options/file.js';
import { addStoreOptions, storeSettings, type StoreFlags } from '../options/store.js';
import { statsOption } from '../output/stats-file.js';

type Flags = EventFileFlags & StoreFlags & ApplyFlags;

export function define(command: Command): void {
  command.description('Applies files of transfers and balances to a store. An empty store is built in bulk.');
  addBuildOptions(addStoreOptions(addEventFileOptions(command)))
    .option('--batch-size <n>', 'apply so many rows at a time, also to an empty store', wholeNumber())
    .addOption(statsOption())
    .action((files: string[], flags: Flags) => load(files, flags, loggerOf(command)));
  addExamples(command, 'cardgraph load transfers.csv balances.csv --store cards --dead-letters rejected.jsonl');
}

async function load(files: string[], flags: Flags, logger: Logger): Promise<void> {
  await checkApart(files, [flags.changes, flags.deadLetters, flags.stats]);
  const readers = [await openEventFiles(files, flags, logger)];
  const store = await GraphStore.open({ ...storeSettings(flags), program: cardProgram.name });
  try {
    refuseIfFed(store);
    await applyEvents({ readers, store, flags, logger }, `Loaded into ${flags.store}`);
  } finally {
    await store.close();
  }
}
