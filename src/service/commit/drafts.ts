import { setImmediate } from 'node:timers/promises';
import type { ComputedEpoch } from '../../pipeline/ports.js';
import { partitionOf } from '../../pregel/partition.js';
import type { Change } from '../../pregel/program.js';
import { vertexOfKey, type Write as GraphWrite } from '../../pregel/storage.js';
import { graphRecords, progressRecord, type Decision, type InputPosition, type Progress } from './changelog.js';
import type { Attempt } from '../context.js';
import { deadLetterKeyOf, deadLetterOf, type InputBatch } from '../input/input-queue.js';
import { topicIdOf } from '../layout.js';
import type { NewRecord } from '../ports.js';
import { Positions } from '../positions.js';
import type { WriteSet } from './write-set.js';

export type ServedEpoch = ComputedEpoch<InputBatch<unknown>, Change>;

/** Drafting yields to heartbeats after this many records, so that a huge epoch does not cost the membership. */
const RECORDS_PER_TURN = 16_384;

/** A write set in the making: one graph partition's state changes, output records and input offsets in an epoch. */
export class Draft {
  readonly graph: GraphWrite[] = [];
  readonly advanced: InputPosition[] = [];
  private readonly byTopic = new Map<string, NewRecord[]>();

  constructor(
    private readonly context: Pick<Attempt, 'job' | 'layout'>,
    readonly partition: number,
  ) {}

  add(topic: string, record: NewRecord): void {
    const records = this.byTopic.get(topic);
    if (records === undefined) this.byTopic.set(topic, [record]);
    else records.push(record);
  }

  addOutput({ type, key, value }: Change): void {
    const topic = this.context.job.topics.outputs[type];
    if (topic === undefined) throw new Error(`The job names no topic for changes of type "${type}"`);
    this.add(topic, { key, value: value === null ? null : JSON.stringify(value) });
  }

  /** Completes the write set with its changelog records. `before` is the partition's progress before this epoch. */
  seal(before: Progress, epoch: number, decision: Decision | null): WriteSet & { readonly progress: Progress } {
    const { job, layout } = this.context;
    const { partition, advanced } = this;
    const { records, deletions, chunked } = graphRecords(this.graph, before, layout.chunkBytes);
    const positions = advanced.length === 0 ? before.positions : [...new Positions([...before.positions, ...advanced])];
    const progress = { ...before, epoch, positions, deletions, chunked, decision: partition === 0 ? decision : null };
    records.push(progressRecord(progress));
    const writes = [...this.byTopic, [job.topics.changelog, records] as const].map(([topic, records]) => ({
      topic,
      // The modulo is for the dead-letter topic, the only one whose partition count may differ from the graph's.
      partition: partition % layout.topics.get(topic)!.partitions,
      records,
    }));
    return { partition, writes, positions: advanced, progress };
  }
}

/** Splits an epoch's results by graph partition. Partition 0 counts the epochs, so it always gets a draft. */
export async function draftEpoch(attempt: Attempt, epoch: ServedEpoch): Promise<Draft[]> {
  const { batch, outputs, rejections, writes } = epoch;
  const { job, layout, assignment, self } = attempt;
  const count = layout.partitions;
  const place = job.program.placement ?? partitionOf;
  const drafts: (Draft | undefined)[] = [];
  const draftOf = (partition: number): Draft => {
    if (assignment.owners[partition] !== self) throw new Error('A program published a change to another vertex');
    return (drafts[partition] ??= new Draft(attempt, partition));
  };
  if (assignment.owners[0] === self) draftOf(0);

  let records = 0;
  for (const write of writes) {
    draftOf(place(vertexOfKey(write.key), count)).graph.push(write);
    if (++records % RECORDS_PER_TURN === 0) await setImmediate();
  }
  for (const change of outputs) {
    draftOf(place(change.key, count)).addOutput(change);
    if (++records % RECORDS_PER_TURN === 0) await setImmediate();
  }
  for (const rejection of rejections) {
    draftOf(batch.items[rejection.index]!.partition % count).add(job.topics.deadLetters, {
      key: deadLetterKeyOf(batch, rejection),
      value: JSON.stringify(deadLetterOf(batch, rejection)),
    });
  }
  for (const position of batch.positions)
    draftOf(position.partition % count).advanced.push({ ...position, topicId: topicIdOf(layout, position.topic) });
  return drafts.filter((draft) => draft !== undefined);
}
