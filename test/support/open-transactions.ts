import { Kafka, logLevel, Partitioners } from 'kafkajs';

/** A stock transactional producer, such as one upstream of us, whose transactions a test holds open and ends. */
export async function upstreamProducer(brokers: string, transactionalId: string) {
  const retry = { initialRetryTime: 5, maxRetryTime: 200, retries: 200, factor: 0.2, multiplier: 2 };
  const producer = new Kafka({ brokers: brokers.split(','), logLevel: logLevel.NOTHING, retry }).producer({
    transactionalId,
    retry,
    maxInFlightRequests: 1,
    allowAutoTopicCreation: false,
    createPartitioner: Partitioners.DefaultPartitioner,
  });
  await producer.connect();
  return producer;
}
