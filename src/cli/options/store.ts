import { Option, type Command } from 'commander';
import { DEFAULT_CACHE_BYTES, type StoreOptions } from '../../store/graph-store.js';
import { DEFAULT_PARTITIONS, MAX_PARTITIONS } from '../../store/manifest.js';
import { wholeNumber } from './common.js';
import type { TokenKeyFlags } from './token-key.js';

const MIB = 2 ** 20;

export interface StoreFlags extends TokenKeyFlags {
  readonly store: string;
  readonly partitions?: number;
  readonly cacheMb?: number;
}

/** For a command that only reads. Pass null where a store must be named, or is not needed. */
export function storeOption(fallback: string | null = '.cardgraph'): Option {
  const option = new Option('--store <dir>', 'the folder of the store');
  return fallback === null ? option : option.default(fallback);
}

/** For a command that writes to a store. */
export function addStoreOptions(command: Command, store = storeOption()): Command {
  return command
    .addOption(store)
    .option(
      '--partitions <n>',
      `the partition count of a new store (default: ${DEFAULT_PARTITIONS})`,
      wholeNumber(1, MAX_PARTITIONS),
    )
    .addOption(cacheOption());
}

export function cacheOption(): Option {
  return new Option('--cache-mb <n>', 'the memory for cached vertices, in MiB')
    .argParser(wholeNumber(0))
    .default(DEFAULT_CACHE_BYTES / MIB);
}

/** What `GraphStore.open` needs, but for the program. */
export function storeSettings({ store, partitions, cacheMb, tokenKeyFile }: StoreFlags): Omit<StoreOptions, 'program'> {
  return {
    directory: store,
    partitions,
    cacheBytes: cacheMb === undefined ? undefined : cacheMb * MIB,
    keyFingerprint: tokenKeyFile?.fingerprint ?? null,
  };
}
