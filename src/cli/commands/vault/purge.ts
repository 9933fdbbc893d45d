import type { Command } from 'commander';
import { UsageError } from '../../../errors.js';
import { idsOf } from '../../../decode/tokens/tokenise.js';
import { localUser } from '../../../files/write/audit-log.js';
import { openOutput, writeJsonLines } from '../../../files/write/output.js';
import { purgeVault } from '../../../warehouse/purge/purge.js';
import { auditLogFrom, type AuditFlags } from '../../options/audit.js';
import { addExamples } from '../../options/common.js';
import { cardArgument, tokenKeyFrom, tokenKeyOption, type TokenKeyFlags } from '../../options/token-key.js';
import { withVault } from './target.js';

interface PurgeFlags extends TokenKeyFlags {
  readonly allErased?: boolean;
}

export function definePurge(command: Command): void {
  command
    .summary("delete erased cards' rows, history included")
    .description('Brings the vault up to date, and then deletes every row that names these erased cards.')
    .argument('[card...]', 'cards or tokens')
    .option('--all-erased', 'purge every card that has ceased to exist')
    .addOption(tokenKeyOption('the key of the tokens in the vault, with which it takes cards as well'))
    .action(purge);
  addExamples(command, 'cardgraph vault purge 201 --brokers localhost:9092 --postgres postgres://localhost/warehouse');
}

async function purge(given: string[], flags: PurgeFlags, command: Command): Promise<void> {
  if (given.length > 0 === Boolean(flags.allErased)) throw new UsageError('Either name cards, or give --all-erased.');
  const key = tokenKeyFrom(flags);
  const named = given.map((text) => {
    const card = cardArgument(text, key);
    if (card === null) throw new UsageError(`"${text}" is a placeholder, and no card.`);
    return idsOf(card, key);
  });
  await withVault(command, async (options) => {
    const auditLog = await auditLogFrom(command.optsWithGlobals<AuditFlags>());
    await auditLog.record(
      'purge',
      named.map(([id]) => id),
      localUser(),
    );
    const { cards, rows } = await purgeVault(options, flags.allErased ? null : named.flat());
    const purged = new Set(cards);
    const unknown = new Set(named.filter((ids) => !ids.some((id) => purged.has(id))).map(([id]) => id));
    const causes = `It was purged before, or is mistyped, or the vault's tokens need ${key ? 'another' : 'their'} --token-key-file.`;
    for (const card of unknown) options.logger.warn({ card }, `The vault has no such card. ${causes}`);
    await writeJsonLines(await openOutput('-'), [{ purged: purged.size, unknown: unknown.size, rows }]);
  });
}
