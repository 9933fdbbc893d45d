// In a large graph, most time goes on waiting for main memory, one object after the other. In a short loop that only
// reads, the processor waits for many objects at once, and the real work then finds them in its cache. JavaScript has
// no instruction for that, so such a loop adds up what it reads, and hands the sum to `keep`.

const sums = new Int32Array(1);

/** Keeps the compiler from dropping the reads that went into a sum. */
export function keep(sum: number): void {
  sums[0]! += sum;
}

/** Reads the head of a value, whatever its type. */
export function touch(value: unknown): number {
  return Number(typeof value === 'string');
}

export function prefetchAll(values: readonly unknown[], start = 0, end = values.length): void {
  let sum = 0;
  for (let at = start; at < end; at++) sum += touch(values[at]);
  keep(sum);
}
