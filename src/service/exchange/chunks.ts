/** Splits bytes into chunks. Empty input gives one empty chunk. */
export function split(bytes: Buffer, chunkBytes: number): Buffer[] {
  const count = Math.max(1, Math.ceil(bytes.length / chunkBytes));
  return Array.from({ length: count }, (_, at) => bytes.subarray(at * chunkBytes, (at + 1) * chunkBytes));
}

/** Gathers chunks that may come in any order, and more than once. */
export class ChunkAssembler {
  private readonly parts = new Map<number, Buffer>();

  add(index: number, chunk: Buffer): void {
    this.parts.set(index, chunk);
  }

  /** The first `count` chunks as one buffer, or undefined while one of them is missing. */
  join(count: number): Buffer | undefined {
    if (this.parts.size < count) return undefined;
    const parts = Array.from({ length: count }, (_, index) => this.parts.get(index));
    if (!parts.every((part) => part !== undefined)) return undefined;
    return count === 1 ? parts[0] : Buffer.concat(parts);
  }
}
