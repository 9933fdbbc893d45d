import type { TopicPartition } from '../service/ports.js';
import { nameOf } from '../service/positions.js';
import { check } from './errors.js';
import type { ByTopic, PartitionOutcome } from './kafkajs.js';

/** A response's answers as one list. Throws the first error code among them. */
export function checkPartitions<Answer extends PartitionOutcome>(topics: ByTopic<Answer>): (Answer & TopicPartition)[] {
  const answers = topics.flatMap(({ topic, partitions }) => partitions.map((answer) => ({ ...answer, topic })));
  for (const answer of answers) check(answer, nameOf(answer));
  return answers;
}

export function groupBy<Key, Item>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Nests partitions under their topics, as requests do. */
export function byTopic<Item extends TopicPartition>(items: Iterable<Item>): ByTopic<Item> {
  return Array.from(
    groupBy(items, (item) => item.topic),
    ([topic, partitions]) => ({ topic, partitions }),
  );
}
