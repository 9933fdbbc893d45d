import type { Command } from 'commander';
import { CardgraphError } from '../../../errors.js';
import { openOutput, withOutput, writeJsonLines } from '../../../files/write/output.js';
import { attachVault } from '../../../warehouse/reconcile/attach.js';
import { reconcileVault } from '../../../warehouse/reconcile/reconcile.js';
import { addExamples } from '../../options/common.js';
import { withVault } from './target.js';

const EXAMPLE_OPTIONS = '--brokers localhost:9092 --postgres postgres://localhost/warehouse';

interface ReconcileFlags {
  readonly ignorePending?: boolean;
}

export function defineAttach(command: Command): void {
  command
    .summary('move a vault to other topics, or mend it from its own')
    .description(
      "Makes these topics the vault's source. It adds rows for real differences only, and closes what has gone.",
    )
    .action(() =>
      withVault(command, async (options) => {
        const mended = await attachVault(options);
        await writeJsonLines(await openOutput('-'), [mended]);
      }),
    );
  addExamples(command, `cardgraph vault attach --prefix rebuilt ${EXAMPLE_OPTIONS}`);
}

export function defineReconcile(command: Command): void {
  command
    .summary('list how a vault differs from the topics')
    .description('Prints a JSON line for each card or account that differs, and fails if any does. It changes nothing.')
    .option('--ignore-pending', 'leave out the keys whose last record the feed has yet to load')
    .action(reconcile);
  addExamples(command, `cardgraph vault reconcile ${EXAMPLE_OPTIONS}`);
}

function reconcile({ ignorePending }: ReconcileFlags, command: Command): Promise<void> {
  return withVault(command, async (options) => {
    let [count, pending] = [0, 0];
    await withOutput('-', (output) =>
      reconcileVault(options, async (type, differences) => {
        for (const { key, inVault, inTopic, isPending } of differences) {
          if (isPending) pending++;
          if (isPending && ignorePending) continue;
          count++;
          await output.write(`${JSON.stringify({ type, key, inVault, inTopic, isPending })}\n`);
        }
      }),
    );
    if (count === 0) return options.logger.info({ pending }, 'The vault agrees with the topics');
    throw new CardgraphError(
      'vault_differs',
      `The vault differs from the topics. Cards and accounts that differ: ${count}, ` +
        `of which the feed has yet to load ${ignorePending ? 0 : pending}. "cardgraph vault attach" mends them all.`,
    );
  });
}
