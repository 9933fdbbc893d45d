const LENGTH_BYTES = 4;
const MAX_BYTES_PER_UNIT = 3;

/** Texts in Parquet's plain encoding: each is its length, and then its UTF-8 bytes. */
export class PlainTexts {
  private bytes = Buffer.alloc(2 ** 16);
  private end = 0;
  private count = 0;
  /** Where the first and the last text in byte order lie. Readers skip row groups by these two. */
  private minAt = 0;
  private maxAt = 0;

  add(text: string): void {
    const at = this.end;
    const mostNeeded = at + LENGTH_BYTES + MAX_BYTES_PER_UNIT * text.length;
    if (mostNeeded > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * mostNeeded);
    const length = this.bytes.write(text, at + LENGTH_BYTES);
    this.end = this.bytes.writeUInt32LE(length, at) + length;
    this.count++;
    if (this.isBefore(at, this.minAt)) this.minAt = at;
    else if (this.isBefore(this.maxAt, at)) this.maxAt = at;
  }

  /** Gives all that was added, and starts anew. The bytes are valid until the next `add`. */
  take(): { bytes: Buffer; count: number; min: string; max: string } {
    const { count, minAt, maxAt } = this;
    const taken = { bytes: this.bytes.subarray(0, this.end), count, min: this.textAt(minAt), max: this.textAt(maxAt) };
    this.end = this.count = this.minAt = this.maxAt = 0;
    return taken;
  }

  private textAt(at: number): string {
    return this.bytes.toString('utf8', at + LENGTH_BYTES, at + LENGTH_BYTES + this.bytes.readUInt32LE(at));
  }

  /** Most texts differ within a few bytes, so this loop is several times as fast as a call to `Buffer.compare`. */
  private isBefore(a: number, b: number): boolean {
    const { bytes } = this;
    const lengthOfA = bytes.readUInt32LE(a);
    const lengthOfB = bytes.readUInt32LE(b);
    const sharedEnd = LENGTH_BYTES + Math.min(lengthOfA, lengthOfB);
    for (let at = LENGTH_BYTES; at < sharedEnd; at++) {
      if (bytes[a + at] !== bytes[b + at]) return bytes[a + at]! < bytes[b + at]!;
    }
    return lengthOfA < lengthOfB;
  }
}
