import { withRoom } from '../typed-arrays.js';
import { SHARE, type Scratch } from './scratch.js';
import { Spool } from './spool.js';

/** What a message is taken to cost on the heap. It is generous, since a stage fills several mailboxes at once. */
const MESSAGE_BYTES = 1024;
/** So many messages are parsed and sorted in some tens of milliseconds. */
const MAX_GROUP = 32_768;
/** Each backlog keeps this share of the messages' budget on the heap, as a buffer. */
const BUFFER_SHARE = 1 / 32;

/** How many messages a mailbox or an outbox keeps in memory. */
export function heldMessagesOf(scratch: Scratch | undefined): number {
  return Math.ceil((SHARE.messages * (scratch?.budgetBytes ?? Infinity)) / MESSAGE_BYTES);
}

/** How many messages are taken from backlogs at a time. Their recipients fill only a part of the vertices' share. */
export function groupSizeOf(scratch: Scratch | undefined): number {
  return Math.min(Math.ceil(heldMessagesOf(scratch) / 2), MAX_GROUP);
}

/** The messages that a mailbox or an outbox has no room for, in the order of their sending. */
export class Backlog<Message> {
  private readonly spool: Spool<Message>;
  /** A bit for each suspended vertex. */
  private woken = new Int32Array(0);

  constructor(readonly scratch: Scratch) {
    this.spool = new Spool(scratch, BUFFER_SHARE * SHARE.messages);
  }

  get length(): number {
    return this.spool.length;
  }

  push(message: Message): void {
    this.spool.push(message, MESSAGE_BYTES);
  }

  /** Notes a wake-up of the suspended vertex with this entry. A second would bring it back from disk for nothing. */
  isFirstWake(entry: number | undefined): boolean {
    if (entry === undefined) return true;
    const [word, bit] = [entry >>> 5, 1 << (entry & 31)];
    if (word >= this.woken.length) this.woken = withRoom(this.woken, word + 1);
    const isFirst = (this.woken[word]! & bit) === 0;
    this.woken[word]! |= bit;
    return isFirst;
  }

  /** The messages, so many at a time. */
  *groups(size: number): Generator<Message[]> {
    let group: Message[] = [];
    for (const message of this.spool) {
      if (group.push(message) < size) continue;
      yield group;
      group = [];
    }
    if (group.length > 0) yield group;
  }
}
