import type { Admin, LogRange, Position, TopicPartition } from './ports.js';

/** At most one position for each partition of each topic. A later one replaces an earlier one. */
export class Positions<Of extends Position = Position> implements Iterable<Of> {
  private readonly byPartition = new Map<string, Of>();

  constructor(positions: Iterable<Of> = []) {
    this.setAll(positions);
  }

  get size(): number {
    return this.byPartition.size;
  }

  get(place: TopicPartition): Of | undefined {
    return this.byPartition.get(nameOf(place));
  }

  /** A partition that has no position yet is read from 0. */
  offsetOf(place: TopicPartition): number {
    return this.get(place)?.offset ?? 0;
  }

  set(position: Of): void {
    this.byPartition.set(nameOf(position), position);
  }

  setAll(positions: Iterable<Of>): void {
    for (const position of positions) this.set(position);
  }

  delete(place: TopicPartition): void {
    this.byPartition.delete(nameOf(place));
  }

  /** How many offsets are left before the given positions. */
  distanceTo(ends: Iterable<Position>): number {
    let distance = 0;
    for (const end of ends) distance += Math.max(0, end.offset - this.offsetOf(end));
    return distance;
  }

  [Symbol.iterator](): Iterator<Of> {
    return this.byPartition.values();
  }
}

export function nameOf({ topic, partition }: TopicPartition): string {
  return `${topic}:${partition}`;
}

export function positionAt({ topic, partition }: TopicPartition, offset: number): Position {
  return { topic, partition, offset };
}

export async function logRangesOf(admin: Admin, topics: readonly { readonly topic: string }[]): Promise<LogRange[]> {
  return (await Promise.all(topics.map(({ topic }) => admin.logRanges(topic)))).flat();
}
