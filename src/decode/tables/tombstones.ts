import type { Change } from './change.js';

const MAX_DELETED_KEYS = 4096;

/**
 * Tells the tombstone with which Debezium follows a delete from a stray one. After a restart or a compaction the delete
 * may not have been seen, and then the key's form tells. Either way the tombstone changes no result.
 */
export class Tombstones {
  private readonly deletedKeys = new Set<string>();
  private holdsEvents = false;

  sawEvent(): void {
    this.holdsEvents = true;
  }

  sawChange({ op }: Change, key: Buffer | null): void {
    this.holdsEvents = false;
    if (op !== 'delete') return;
    if (this.deletedKeys.size >= MAX_DELETED_KEYS) this.deletedKeys.delete(this.deletedKeys.values().next().value!);
    this.deletedKeys.add(textOf(key));
  }

  followsDelete(key: Buffer | null): boolean {
    return this.deletedKeys.has(textOf(key));
  }

  /** For a topic that is not read as rows. */
  isIgnored(key: Buffer | null): boolean {
    return this.followsDelete(key) || (!this.holdsEvents && isStruct(textOf(key)));
  }
}

function textOf(key: Buffer | null): string {
  return key?.toString('latin1') ?? '';
}

/** Debezium's keys are structs: in JSON, in a registry's framing, or as text. An event's key is its card. */
function isStruct(key: string): boolean {
  return ['{', '\0', 'Struct{'].some((start) => key.startsWith(start));
}
