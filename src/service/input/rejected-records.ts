/** The records that the operator sends to the dead letters unread, such as one that an epoch keeps failing on. */
import { UsageError } from '../../errors.js';
import type { Logger } from '../../logger.js';
import type { InputTopic, TopicJob } from '../job.js';
import type { Admin, Position } from '../ports.js';
import { logRangesOf, nameOf, Positions } from '../positions.js';

type Inputs = Pick<TopicJob<unknown, unknown>, 'inputs'>;

/** The job with these records rejected. */
export function rejecting<Job extends Inputs>(job: Job, records: readonly Position[] = []): Job {
  const topics = job.inputs.map(({ topic }) => topic);
  for (const record of records) {
    if (![record?.partition, record?.offset].every((number) => Number.isSafeInteger(number) && number >= 0))
      throw new UsageError('A record to reject needs a topic, and whole numbers as its partition and offset.');
    if (!topics.includes(record.topic))
      throw new UsageError(`Cannot reject ${spell(record)}: the input topics are ${topics.join(' and ')}.`);
  }
  const withOwn = (input: InputTopic<unknown>): InputTopic<unknown> => {
    const rejected = records.filter(({ topic }) => topic === input.topic);
    return rejected.length === 0 ? input : { ...input, rejected };
  };
  return { ...job, inputs: job.inputs.map(withOwn) };
}

/** Refuses an offset that is not written yet. It is a slip, and would reject whichever record came to lie there. */
export async function checkRejected(admin: Admin, { inputs }: Inputs): Promise<void> {
  for (const input of inputs.filter(({ rejected }) => rejected !== undefined)) {
    const ranges = await logRangesOf(admin, [input]);
    for (const record of input.rejected!) {
      const end = ranges[record.partition]?.highWatermark;
      if (end !== undefined && record.offset < end) continue;
      const state =
        end === undefined ? `the topic has partitions 0 to ${ranges.length - 1}` : `the partition ends before ${end}`;
      throw new UsageError(`Cannot reject ${spell(record)}: ${state}.`);
    }
  }
}

/** Tells of records that lie before the positions from which this worker reads. */
export function warnOfPassed({ inputs }: Inputs, from: readonly Position[], logger: Logger): void {
  const positions = new Positions(from);
  for (const record of inputs.flatMap(({ rejected = [] }) => rejected)) {
    if (record.offset < positions.offsetOf(record))
      logger.warn(record, 'This record was applied or rejected before, so --reject no longer does anything to it');
  }
}

/** As --reject takes it. */
export function spell(record: Position): string {
  return `${nameOf(record)}=${record.offset}`;
}
