import type { Command } from 'commander';
import { auditAccounts } from '../../cards/queries/audit.js';
import { openOutput, writeJsonLines } from '../../files/write/output.js';
import type { Logger } from '../../logger.js';
import type { Change } from '../../pregel/program.js';
import { comparePublished, requireCaughtUp } from '../../service/restore/published.js';
import type { GraphStore } from '../../store/graph-store.js';
import { withKafka } from '../../library/with-kafka.js';
import { EXIT } from '../exit.js';
import { addKafkaOptions, connectionFrom, type KafkaOptions } from '../options/kafka.js';
import { addExamples, loggerOf } from '../options/common.js';
import { counted } from '../../counted.js';
import { withCardStore } from '../read-store.js';
import { storeOption, type StoreFlags } from '../options/store.js';
import { jobFrom } from '../options/stream.js';
import { tokenKeyOption } from '../options/token-key.js';

type Options = KafkaOptions & StoreFlags;

const RESULTS_PER_CHUNK = 2000;

export function define(command: Command): void {
  command
    .description(
      'Recomputes all results from the stored facts by a plain batch method, and prints a JSON line for each that ' +
        'differs. With --brokers it also holds the two output topics against them. Exits with 1 if any differs.',
    )
    .addOption(storeOption())
    .addOption(tokenKeyOption('refuse a store that does not have this key'))
    .action((options: Options) => verify(options, loggerOf(command)));
  addExamples(
    addKafkaOptions(command),
    'cardgraph verify --store data',
    'cardgraph verify --store data --brokers localhost:9092',
  );
}

async function verify(options: Options, logger: Logger): Promise<void> {
  const findings = new Findings();
  await withCardStore(
    options.store,
    async (store) => {
      if (options.brokers) await checkWithTopics(store, findings, options, logger);
      else for await (const results of recomputed(store, findings)) void results;
    },
    options,
  );
  const { cards, accounts, differences } = findings;
  const checked = `${counted(cards, 'card')} in ${counted(accounts, 'account')}`;
  const places = options.brokers ? 'the store and the output topics' : 'the store';
  process.stderr.write(`Checked ${checked}, in ${places}: ${counted(differences, 'difference')}.\n`);
  if (differences > 0) process.exitCode = EXIT.failed;
}

async function checkWithTopics(store: GraphStore, findings: Findings, options: Options, logger: Logger): Promise<void> {
  const job = jobFrom(options, logger);
  await withKafka(connectionFrom(options, logger), async (kafka) => {
    await requireCaughtUp(kafka, job, store);
    for await (const found of comparePublished(kafka, job.topics.outputs, recomputed(store, findings))) {
      await findings.report(found);
    }
  });
}

/** Every result as the facts give it. On the way it reports where the store has another. */
async function* recomputed(store: GraphStore, findings: Findings): AsyncGenerator<Change[]> {
  let results: Change[] = [];
  for await (const { account, cards, differences } of auditAccounts(store.committed)) {
    findings.accounts++;
    findings.cards += cards.length;
    if (differences.length > 0) await findings.report(differences);
    results.push({ type: 'account', key: account.account, value: account });
    for (const value of cards) results.push({ type: 'card', key: value.card, value });
    if (results.length < RESULTS_PER_CHUNK) continue;
    yield results;
    results = [];
  }
  yield results;
}

class Findings {
  cards = 0;
  accounts = 0;
  differences = 0;

  async report(differences: readonly object[]): Promise<void> {
    this.differences += differences.length;
    await writeJsonLines(await openOutput('-'), differences);
  }
}
