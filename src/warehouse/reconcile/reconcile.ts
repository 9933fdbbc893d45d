import { Positions } from '../../service/positions.js';
import { withReadContext } from '../../service/read-range.js';
import { checkVault } from '../database/ensure-vault.js';
import { readOffsets } from '../database/offsets.js';
import { withPostgres } from '../database/postgres.js';
import type { FeedOptions } from '../feed.js';
import { SourceTopics } from '../staging/source-topics.js';
import { Comparison, type Difference } from './comparison.js';
import { ACCOUNTS, CARDS, type Side } from './sides.js';

export type Report = (type: Side<unknown>['type'], differences: readonly Difference<unknown>[]) => Promise<void>;

/** Reports how the vault's present state differs from that of the topics, which need not be its own. It only reads. */
export function reconcileVault(options: FeedOptions, report: Report): Promise<void> {
  const { kafka, topics, logger } = options;
  return withPostgres(options.postgres, (postgres) =>
    postgres.snapshot(async () => {
      await checkVault(postgres, { ...options, topics: undefined });
      // The snapshot comes first, so that the topics hold all that it has.
      const offsets = await readOffsets(postgres);
      const sources = await SourceTopics.read(kafka.admin, [topics.cards, topics.accounts]);
      await withReadContext(kafka, async (context) => {
        const comparison = new Comparison(postgres, context, sources, new Positions(sources.usable(offsets)), logger);
        for await (const found of comparison.differences(CARDS, topics.cards)) await report('card', found);
        for await (const found of comparison.differences(ACCOUNTS, topics.accounts)) await report('account', found);
      });
    }),
  );
}
