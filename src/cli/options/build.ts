import type { Command } from 'commander';
import type { BuildOptions } from '../../bulk/build.js';
import { wholeNumber } from './common.js';

export interface BuildFlags {
  readonly spillAfterMb: number;
  readonly spillDir?: string;
  readonly changes?: string;
}

/** For a command that can build a store in bulk. */
export function addBuildOptions(command: Command): Command {
  return command
    .option('--changes <file>', 'write the records that change, as JSON Lines ("-" is standard output)')
    .option('--spill-after-mb <n>', "the memory for a bulk build's rows, in MiB", wholeNumber(0, 4096), 256)
    .option('--spill-dir <dir>', 'where the rows go that do not fit (default: the folder of the store)');
}

export function spillSettings(flags: BuildFlags): Pick<BuildOptions, 'memoryBytes' | 'spillDirectory'> {
  return { memoryBytes: flags.spillAfterMb * 2 ** 20, spillDirectory: flags.spillDir };
}
