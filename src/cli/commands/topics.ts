import type { Command } from 'commander';
import { writeJsonLines, openOutput } from '../../files/write/output.js';
import { assertSound, checkTopics, createTopics, type TopicReport, type TopicShape } from '../../kafka/topics.js';
import type { TopicNames } from '../../kafka/topic-layout.js';
import type { KafkaPorts } from '../../service/ports.js';
import { withReadContext } from '../../service/read-range.js';
import { findDamage } from '../../service/restore/damage.js';
import { MAX_PARTITIONS } from '../../store/manifest.js';
import { withKafka } from '../../library/with-kafka.js';
import { addKafkaOptions, connectionFrom, topicNamesFrom, type KafkaOptions } from '../options/kafka.js';
import { addExamples, loggerOf, wholeNumber } from '../options/common.js';

type Options = KafkaOptions & TopicShape;

const MAX_REPLICAS = 2 ** 15 - 1;

export function define(command: Command): void {
  command.description('Creates or checks the topics of one prefix. Both print a JSON line for each topic.');
  addExamples(command, 'cardgraph topics create --brokers localhost:9092');

  const create = command
    .command('create')
    .description('Creates the topics that are missing, and then checks all. It changes no existing topic.')
    .option('--partitions <n>', "the graph's partition count, for good (default: 8)", wholeNumber(1, MAX_PARTITIONS))
    .option(
      '--replication-factor <n>',
      'copies of each partition (default: 3, or all brokers)',
      wholeNumber(1, MAX_REPLICAS),
    )
    .action((options: Options) => run(create, options, 'create'));
  addExamples(addKafkaOptions(create), 'cardgraph topics create --brokers localhost:9092 --partitions 24');

  const check = command
    .command('check')
    .description(
      'Fails if a topic is missing or has a setting with which results could be lost, or if the changelog has lost records.',
    )
    .option('--partitions <n>', 'the partition count to expect', wholeNumber(1, MAX_PARTITIONS))
    .option('--replication-factor <n>', 'the fewest copies to accept', wholeNumber(1, MAX_REPLICAS))
    .action((options: Options) => run(check, options, 'check'));
  addExamples(addKafkaOptions(check), 'cardgraph topics check --brokers localhost:9092 --replication-factor 3');
}

async function run(command: Command, options: Options, action: 'create' | 'check'): Promise<void> {
  const logger = loggerOf(command);
  const names = topicNamesFrom(options);
  await withKafka(connectionFrom(options, logger), async (kafka) => {
    const created = action === 'create' ? await createTopics(kafka.admin, names, options) : undefined;
    const reports = await checkTopics(kafka.admin, names, options);
    const damage = await damageTo(kafka, names, reports);
    const lines = reports.map((report) => ({
      ...report,
      problems: [
        ...report.problems,
        ...(damage && report.topic === names.changelog ? ['lacks part of the graph'] : []),
      ],
      created: created?.includes(report.topic),
    }));
    await writeJsonLines(await openOutput('-'), lines);
    for (const { topic, warnings } of reports) for (const warning of warnings) logger.warn(`${topic} ${warning}`);
    // Creating a changelog that was deleted is the first step of its repair, and has not failed.
    if (damage !== null && action === 'create') logger.warn(damage.message);
    else if (damage !== null) throw damage;
    assertSound(reports);
  });
}

/** A missing topic is reported as such, and leaves nothing to read. */
async function damageTo(kafka: KafkaPorts, names: TopicNames, reports: readonly TopicReport[]): Promise<Error | null> {
  if (reports.some(({ partitions }) => partitions === null)) return null;
  return withReadContext(kafka, (context) => findDamage(context, names));
}
