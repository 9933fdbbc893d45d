import { setImmediate } from 'node:timers/promises';
import type { ComputedEpoch } from '../../pipeline/ports.js';
import { partitionOf } from '../../pregel/partition.js';
import type { Change } from '../../pregel/program.js';
import { SHARE, type Scratch } from '../../pregel/spill/scratch.js';
import { vertexOfKey, type Write as GraphWrite } from '../../pregel/storage.js';
import { graphRecords, progressRecord, type Decision, type InputPosition, type Progress } from './changelog.js';
import type { Attempt } from '../context.js';
import { deadLetterKeyOf, deadLetterOf, type InputBatch } from '../input/input-queue.js';
import { topicIdOf } from '../layout.js';
import type { NewRecord } from '../ports.js';
import { Positions } from '../positions.js';
import { RecordSpool, type WriteSet } from './write-set.js';

export type ServedEpoch = ComputedEpoch<InputBatch<unknown>, Change>;

/** Drafting yields to heartbeats after this many records, so that a huge epoch does not cost the membership. */
const RECORDS_PER_TURN = 16_384;
/** A draft turns its writes into records once it has this many, since only records can spill. */
const MAX_WAITING_WRITES = 256;

/** A write set in the making: one graph partition's state changes, output records and input offsets in an epoch. */
export class Draft {
  /** The writes that are not yet records of the changelog. */
  readonly graph: GraphWrite[] = [];
  readonly advanced: InputPosition[] = [];
  private readonly byTopic = new Map<string, RecordSpool>();
  private logged: Pick<Progress, 'deletions' | 'chunked'> | undefined;

  constructor(
    private readonly context: Pick<Attempt, 'job' | 'layout'>,
    readonly partition: number,
    private readonly scratch?: Scratch,
  ) {}

  add(topic: string, record: NewRecord): void {
    let records = this.byTopic.get(topic);
    if (records === undefined) {
      const { job, layout } = this.context;
      const spools = layout.partitions * (1 + Object.keys(job.topics.outputs).length);
      this.byTopic.set(topic, (records = new RecordSpool(this.scratch, SHARE.records / spools)));
    }
    records.add(record);
  }

  addOutput(change: Change): void {
    const { type, key, value } = change;
    const { topics, largeAccounts } = this.context.job;
    largeAccounts?.observe(change);
    const topic = topics.outputs[type];
    if (topic === undefined) throw new Error(`The job names no topic for changes of type "${type}"`);
    this.add(topic, { key, value: value === null ? null : JSON.stringify(value) });
  }

  /** Turns the waiting writes into records. `before` is the partition's progress before this epoch. */
  logGraph(before: Progress): void {
    const { job, layout } = this.context;
    const { records, ...logged } = graphRecords(this.graph.splice(0), { ...before, ...this.logged }, layout.chunkBytes);
    for (const record of records) this.add(job.topics.changelog, record);
    this.logged = logged;
  }

  /** Completes the write set with the partition's new progress. */
  seal(before: Progress, epoch: number, decision: Decision | null): WriteSet & { readonly progress: Progress } {
    const { job, layout } = this.context;
    const { partition, advanced } = this;
    this.logGraph(before);
    const positions = advanced.length === 0 ? before.positions : [...new Positions([...before.positions, ...advanced])];
    const progress = { ...before, epoch, positions, ...this.logged, decision: partition === 0 ? decision : null };
    this.add(job.topics.changelog, progressRecord(progress));
    const writes = Array.from(this.byTopic, ([topic, records]) => ({
      topic,
      // The modulo is for the dead-letter topic, the only one whose partition count may differ from the graph's.
      partition: partition % layout.topics.get(topic)!.partitions,
      records,
    }));
    return { partition, writes, positions: advanced, progress };
  }
}

/** Splits an epoch's results by graph partition. Partition 0 counts the epochs, so it always gets a draft. */
export async function draftEpoch(
  attempt: Attempt,
  epoch: ServedEpoch,
  progressOf: (partition: number) => Progress,
): Promise<Draft[]> {
  const { batch, outputs, rejections, writes, scratch } = epoch;
  const { job, layout, assignment, self } = attempt;
  const count = layout.partitions;
  const place = job.program.placement ?? partitionOf;
  const drafts: (Draft | undefined)[] = [];
  const draftOf = (partition: number): Draft => {
    if (assignment.owners[partition] !== self) throw new Error('A program published a change to another vertex');
    return (drafts[partition] ??= new Draft(attempt, partition, scratch));
  };
  if (assignment.owners[0] === self) draftOf(0);

  let records = 0;
  for (const write of writes) {
    const draft = draftOf(place(vertexOfKey(write.key), count));
    if (draft.graph.push(write) === MAX_WAITING_WRITES) draft.logGraph(progressOf(draft.partition));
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
