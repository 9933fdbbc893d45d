import TinyQueue from 'tinyqueue';

interface Deferral<Priority> {
  readonly vertex: string;
  readonly priority: Priority;
}

/** A priority queue of vertex ids, in which a vertex counts with the last priority that it was given. */
export class Deferrals<Priority> {
  private readonly latest = new Map<string, Deferral<Priority>>();
  private readonly queue: TinyQueue<Deferral<Priority>>;

  constructor(private readonly compare: (a: Priority, b: Priority) => number) {
    this.queue = new TinyQueue<Deferral<Priority>>([], (a, b) => compare(a.priority, b.priority));
  }

  get size(): number {
    return this.latest.size;
  }

  set(vertex: string, priority: Priority): void {
    const deferral = { vertex, priority };
    this.latest.set(vertex, deferral);
    this.queue.push(deferral);
  }

  /** Removes and returns all the vertices that share the best priority. */
  takeBest(): string[] {
    const { queue, latest } = this;
    const vertices: string[] = [];
    let best: Deferral<Priority> | undefined;
    for (let next = queue.peek(); next !== undefined; queue.pop(), next = queue.peek()) {
      if (latest.get(next.vertex) !== next) continue;
      if (best !== undefined && this.compare(best.priority, next.priority) !== 0) break;
      best = next;
      latest.delete(next.vertex);
      vertices.push(next.vertex);
    }
    return vertices;
  }
}
