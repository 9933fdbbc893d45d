import { getHeapStatistics } from 'node:v8';

/** The graph as the last epoch left it: a text for each vertex, and for each further page of a large one. */
export interface Storage {
  /** Synchronous, because a vertex program finds out that it needs a page while it runs. */
  read(key: string): string | undefined;
  /** Returns a promise only if it has to wait. */
  readMany(keys: readonly string[]): Texts | Promise<Texts>;
  /**
   * Hands over the decoded vertices that came with the last writes, if it has kept them and nothing has changed since.
   * They come back only with the next epoch's writes, so an epoch that fails or is abandoned takes its changes with it.
   */
  takeDecoded?(): DecodedVertices | undefined;
}

/** The vertices that an epoch leaves decoded. They match the storage once that has taken the epoch's writes. */
export interface DecodedVertices {
  /** An estimate of their size on the heap. */
  readonly bytes: number;
}

const MAX_DECODED_BYTES = getHeapStatistics().heap_size_limit / 8;

/** Where a storage keeps decoded vertices between epochs. Once they outgrow the budget, they are all dropped. */
export class DecodedSlot {
  private kept: DecodedVertices | undefined;

  constructor(private readonly maxBytes = Infinity) {}

  /** Call it with every change to the storage, also one that brings no decoded vertices. */
  keep(decoded: DecodedVertices | undefined): void {
    this.kept = decoded && decoded.bytes <= Math.min(this.maxBytes, MAX_DECODED_BYTES) ? decoded : undefined;
  }

  take(): DecodedVertices | undefined {
    const { kept } = this;
    this.kept = undefined;
    return kept;
  }
}

export type Texts = (string | undefined)[];

/** A change to one key of the storage. An undefined value deletes the key. */
export interface Write {
  readonly key: string;
  readonly value: string | undefined;
}

/** What can happen to a stored graph. */
export interface StorageEvents {
  written: [writes: readonly Write[]];
  dropped: [partition: number];
  closed: [];
}

/** Parts of a vertex's state under keys of their own, so that a large vertex is not read or written whole. */
export interface Pages {
  readPage(name: string): string | undefined;
  writePage(name: string, text: string | undefined): void;
}

/** Joins a vertex id and a page's name in a key, so no id may hold it. */
export const PAGE_SEPARATOR = '\0';

export function pageKey(id: string, name: string): string {
  return id + PAGE_SEPARATOR + name;
}

/** The vertex that a key belongs to, which decides its partition. */
export function vertexOfKey(key: string): string {
  const end = key.indexOf(PAGE_SEPARATOR);
  return end < 0 ? key : key.slice(0, end);
}

/** The pages of a vertex that is looked at outside an epoch. */
export function readOnlyPages(storage: Storage, id: string): Pages {
  return {
    readPage: (name) => storage.read(pageKey(id, name)),
    writePage: () => {
      throw new Error('A vertex can be changed only within an epoch');
    },
  };
}

export interface ScannableStorage extends Storage {
  /** Every vertex, in chunks and in no set order. */
  scan(): AsyncIterable<Chunk> | Iterable<Chunk>;
}

type Chunk = readonly (readonly [id: string, text: string])[];
