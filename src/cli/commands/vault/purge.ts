import type { Command } from 'commander';
import { UsageError } from '../../../errors.js';
import { readCardId } from '../../../decode/card-id.js';
import { openOutput, writeJsonLines } from '../../../files/output.js';
import { purgeVault } from '../../../warehouse/purge/purge.js';
import { addExamples } from '../../options/common.js';
import { withVault } from './target.js';

interface PurgeFlags {
  readonly allErased?: boolean;
}

export function definePurge(command: Command): void {
  command
    .summary("delete erased cards' rows, history included")
    .description('Brings the vault up to date, and then deletes every row that names these erased cards.')
    .argument('[card...]', 'cards or tokens')
    .option('--all-erased', 'purge every card that has ceased to exist')
    .action(purge);
  addExamples(command, 'cardgraph vault purge 201 --brokers localhost:9092 --postgres postgres://localhost/warehouse');
}

async function purge(given: string[], flags: PurgeFlags, command: Command): Promise<void> {
  if (given.length > 0 === Boolean(flags.allErased)) throw new UsageError('Either name cards, or give --all-erased.');
  const named = flags.allErased ? null : given.map((card) => readCardId(card) ?? card);
  await withVault(command, async (options) => {
    const { cards, rows } = await purgeVault(options, named);
    const purged = new Set(cards);
    const unknown = [...new Set(named)].filter((card) => !purged.has(card));
    for (const card of unknown) {
      options.logger.warn(
        { card },
        'The vault has no such card. It was purged before, or is mistyped, or the vault holds tokens: then give --token-key-file.',
      );
    }
    await writeJsonLines(await openOutput('-'), [{ purged: purged.size, unknown: unknown.length, rows }]);
  });
}
