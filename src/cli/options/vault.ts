import { Option, type Command } from 'commander';
import { DEFAULT_HASH_OPTIONS, HASH_ALGORITHMS, type HashAlgorithm } from '../../warehouse/model/hash-keys.js';

export interface HashFlags {
  readonly hash?: HashAlgorithm;
  readonly keepCase?: boolean;
}

/** They get no default here, so that a vault that exists can supply its own. */
export function addHashOptions(command: Command): Command {
  const hash = new Option(
    '--hash <algorithm>',
    `the hash of a vault's keys (default: ${DEFAULT_HASH_OPTIONS.algorithm})`,
  );
  return command
    .addOption(hash.choices(HASH_ALGORITHMS))
    .option('--keep-case', "hash a vault's cards as they are, without upper-casing them");
}
