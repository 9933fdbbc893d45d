// The floor for `serve`: stock kafkajs reads events and commits four records for each, with no graph and no store.
// It is tuned as far as its settings go: one transaction for all that has arrived, few sends, quick retries.
import { EventEmitter, once } from 'node:events';
import { Kafka, logLevel, Partitioners } from 'kafkajs';

const EVENTS_PER_TRANSACTION = 2000;
/** kafkajs groups a send's records in quadratic time. */
const EVENTS_PER_SEND = 250;
const MAX_QUEUED = 20_000;

const { brokers, prefix, topics, events: goal } = JSON.parse(process.argv[2]);
const groupId = `${prefix}.bare`;
const retry = { initialRetryTime: 1, maxRetryTime: 200, retries: 200, factor: 0.2, multiplier: 2 };
const kafka = new Kafka({ brokers: brokers.split(','), logLevel: logLevel.NOTHING, retry });
const consumer = kafka.consumer({ groupId, maxWaitTimeInMs: 500, maxBytesPerPartition: 256 * 1024 });
const producer = kafka.producer({
  transactionalId: groupId,
  maxInFlightRequests: 1,
  createPartitioner: Partitioners.DefaultPartitioner,
  retry,
});
const queue = [];
const signals = new EventEmitter();

/** About the sizes of a card record, an account record and two vertices. */
function recordsOf(events) {
  const records = (bytes) => events.map(({ key, text, partition }) => ({ key, value: text.padEnd(bytes), partition }));
  return [
    { topic: topics.outputs.card, messages: records(220) },
    { topic: topics.outputs.account, messages: records(180) },
    { topic: topics.changelog, messages: [...records(100), ...records(100)] },
  ];
}

function offsetsAfter(events) {
  const offsets = {};
  for (const { topic, partition, offset } of events) (offsets[topic] ??= new Map()).set(partition, offset);
  return Object.entries(offsets).map(([topic, last]) => ({
    topic,
    partitions: Array.from(last, ([partition, offset]) => ({ partition, offset: String(Number(offset) + 1) })),
  }));
}

async function commit(events) {
  const transaction = await producer.transaction();
  for (let at = 0; at < events.length; at += EVENTS_PER_SEND)
    await transaction.sendBatch({ topicMessages: recordsOf(events.slice(at, at + EVENTS_PER_SEND)) });
  await transaction.sendOffsets({ consumerGroupId: groupId, topics: offsetsAfter(events) });
  await transaction.commit();
}

async function enqueue({ batch: { topic, partition, messages } }) {
  for (const { value, offset } of messages) {
    const text = value.toString();
    const { card, transferredTo } = JSON.parse(text);
    queue.push({ topic, partition, offset, text, key: transferredTo ?? card });
  }
  signals.emit('queued');
  while (queue.length > MAX_QUEUED) await once(signals, 'taken');
}

await Promise.all([consumer.connect(), producer.connect()]);
await consumer.subscribe({ topics: Object.values(topics.inputs), fromBeginning: true });
await consumer.run({ autoCommit: false, eachBatch: enqueue });
console.error(JSON.stringify({ msg: 'Running' }));

let [events, startedMs] = [0, undefined];
while (goal === null || events < goal) {
  if (queue.length === 0) await once(signals, 'queued');
  startedMs ??= performance.now();
  const batch = queue.splice(0, EVENTS_PER_TRANSACTION);
  signals.emit('taken');
  await commit(batch);
  events += batch.length;
}
process.stdout.write(JSON.stringify({ events, processMs: performance.now() - startedMs }), () => process.exit());
