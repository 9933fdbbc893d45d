import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ColumnMapping } from '../../decode/field-names.js';
import { messageOf } from '../../errors.js';
import { cardJob } from '../../library/card-job.js';
import type { Logger } from '../../logger.js';
import { LARGE_BATCH } from '../../pipeline/batch-size.js';
import { parsePoint, parsePosition, type Point } from '../../service/input/points.js';
import { rejecting } from '../../service/input/rejected-records.js';
import type { Position } from '../../service/ports.js';
import { columnOption, futureMarginOption } from './file.js';
import { addKafkaOptions, topicNamesFrom, type KafkaOptions } from './kafka.js';
import { addRegistryOptions, registryFrom, type RegistryFlags } from './registry.js';
import { wholeNumber } from './common.js';
import { statsOption } from '../output/stats-file.js';
import type { StoreFlags } from './store.js';
import { tokenKeyFrom } from './token-key.js';

/** How the input topics are written. */
interface FormatFlags extends RegistryFlags {
  readonly column?: readonly ColumnMapping[];
  readonly rows?: boolean;
  readonly futureMarginDays?: number;
}

/** Of the commands that read the input topics. */
export interface StreamFlags extends KafkaOptions, FormatFlags, StoreFlags {
  readonly batchSize?: number;
  readonly from?: Point;
  readonly reject?: readonly Position[];
  readonly stats?: string;
}

export const POINTS_HELP = '\nA point is earliest, latest, an ISO time, or TOPIC:PARTITION=OFFSET,…';

export function addStreamOptions(command: Command): Command {
  command
    .option(
      '--batch-size <n>',
      `the most events in an epoch (default: up to ${LARGE_BATCH}, as the work calls for)`,
      wholeNumber(),
    )
    .addOption(columnOption())
    .addOption(futureMarginOption())
    .option('--rows', "the topics' values are a table's rows, as Debezium's flattening writes them, and not events")
    .option('--reject <records>', 'make dead letters of these records, unread: TOPIC:PARTITION=OFFSET,…', parseRecords)
    .addOption(statsOption());
  return addRegistryOptions(addKafkaOptions(command));
}

function parseRecords(text: string, earlier: readonly Position[] = []): Position[] {
  const records = text.split(',').map(parsePosition);
  if (records.every((record) => record !== undefined)) return [...earlier, ...records];
  throw new InvalidArgumentError('Name each record as TOPIC:PARTITION=OFFSET, with commas between them.');
}

export function pointOption(flag: string, description: string): Option {
  return new Option(`${flag} <point>`, description).argParser((text) => {
    try {
      return parsePoint(text);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  });
}

export function jobFrom(
  flags: KafkaOptions & FormatFlags & Pick<StreamFlags, 'tokenKeyFile' | 'reject'>,
  logger: Logger,
): ReturnType<typeof cardJob> {
  const { column: columns, rows, futureMarginDays } = flags;
  const format = { columns, rows, futureMarginDays, schemaRegistry: registryFrom(flags) };
  return rejecting(cardJob(flags.prefix, topicNamesFrom(flags), logger, format, tokenKeyFrom(flags)), flags.reject);
}
