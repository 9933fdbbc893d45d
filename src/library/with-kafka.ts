import type { KafkaSettings } from '../kafka/settings.js';
import type { KafkaPorts } from '../service/ports.js';

/** Connects to Kafka for the time of the work. The client is loaded only now, so that all else starts without it. */
export async function withKafka<Result>(
  settings: KafkaSettings,
  work: (kafka: KafkaPorts) => Promise<Result>,
): Promise<Result> {
  const kafka = await (await import('../kafka/connect.js')).connectKafka(settings);
  return work(kafka).finally(() => kafka.close());
}
