/**
 * Makes an epoch that is too large for one batch as atomic as one. Its pieces are first put aside under keys of their
 * own. The batch that commits the epoch then says how many there are, and each is applied and deleted in a batch that
 * counts it off. A store that is opened in between finishes the epoch, or drops pieces that were never committed.
 */
import type { Write } from '../pregel/storage.js';
import type { Database } from './database.js';
import { damaged } from './errors.js';
import { verifiedText, withChecksum } from './layout.js';

/** Changes to keys that are not the graph's. Undefined deletes a key. */
export type Marks = readonly (readonly [key: string, text: string | undefined])[];

const PIECES_LEFT_KEY = 'journal';
const PIECE_RANGE = { gte: 'journal:', lt: 'journal;' };

export class Journal {
  constructor(
    private readonly database: Database,
    private readonly directory: string,
    /** Writes one batch. */
    private readonly write: (writes: readonly Write[], marks: Marks) => Promise<void>,
  ) {}

  /** Writes all or nothing. No key may be written twice. `onProgress` is called after each batch. */
  async commit(
    writes: readonly Write[],
    marks: Marks,
    pieces: Iterable<readonly Write[]>,
    onProgress?: () => void,
  ): Promise<void> {
    let count = 0;
    for (const piece of pieces) {
      const key = pieceKey(count++);
      await this.database.put(key, withChecksum(key, JSON.stringify(piece)));
      onProgress?.();
    }
    await this.write(writes, [...marks, piecesLeft(count)]);
    await this.apply(count, onProgress);
  }

  async recover(): Promise<void> {
    if (await this.database.has(PIECES_LEFT_KEY)) await this.apply(Number(await this.read(PIECES_LEFT_KEY)));
    await this.database.clear(PIECE_RANGE);
  }

  private async apply(count: number, onProgress?: () => void): Promise<void> {
    for (let piece = count - 1; piece >= 0; piece--) {
      onProgress?.();
      const writes = JSON.parse(await this.read(pieceKey(piece))) as Write[];
      await this.write(writes, [[pieceKey(piece), undefined], piecesLeft(piece)]);
    }
  }

  private async read(key: string): Promise<string> {
    const stored = (await this.database.get(key)) as string | undefined;
    const text = stored === undefined ? undefined : verifiedText(key, stored);
    if (text === undefined) throw damaged(this.directory, 'a piece of its last epoch is lost');
    return text;
  }
}

function pieceKey(piece: number): string {
  return PIECE_RANGE.gte + piece;
}

function piecesLeft(count: number): Marks[number] {
  return [PIECES_LEFT_KEY, count === 0 ? undefined : String(count)];
}
