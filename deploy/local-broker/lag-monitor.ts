import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';

const POLL_MS = 50;

/** Follows a service from outside, as a lag monitor does: by its group's offsets, through a stock client. */
export function lagMonitor(brokers: string, prefix: string, topics = [`${prefix}.transfers`, `${prefix}.balances`]) {
  const retry = { initialRetryTime: 20, maxRetryTime: 500, retries: 3 };
  const admin = new kafkajs.Kafka({ brokers: brokers.split(','), logLevel: kafkajs.logLevel.NOTHING, retry }).admin();

  const readEnds = () => Promise.all(topics.map((topic) => admin.fetchTopicOffsets(topic)));

  async function hasReached(ends: Awaited<ReturnType<typeof readEnds>>): Promise<boolean> {
    const committed = await admin.fetchOffsets({ groupId: `${prefix}.service`, topics });
    return committed.every(({ topic, partitions }) =>
      ends[topics.indexOf(topic)]!.every((end) => {
        const { offset } = partitions.find(({ partition }) => partition === end.partition)!;
        return Math.max(Number(offset), 0) >= Number(end.high);
      }),
    );
  }

  return {
    admin,
    /** Waits until the service has committed all that its inputs hold now. Brokers may fail over meanwhile. */
    async caughtUp(signal: AbortSignal): Promise<void> {
      let ends;
      let cause: unknown;
      for (; !signal.aborted; await sleep(POLL_MS)) {
        try {
          if (await hasReached((ends ??= await readEnds()))) return;
        } catch (error) {
          cause = error;
          await admin.disconnect();
        }
      }
      throw new Error(`The service did not catch up with its input: ${signal.reason}`, { cause });
    },
  };
}
