/**
 * An event as a row of bytes: a head of fixed fields, the card, and then only the fields that its flags name. A transfer
 * also leaves a *mention* in the bucket of its target, which is a head and that card, so that both ends get interned.
 */
import { TRANSFER_OPS, type CardEvent } from '../cards/event.js';
import { LENGTH_BYTES, readUint32, writeUint32, type BucketWriter } from './buckets.js';

/** Where the fields of the head start. */
export const Head = {
  /** The card's hash at first, and later the number of its group within its bucket. */
  Key: LENGTH_BYTES,
  /** Numbers the events that have a target, so that an event and its mention find each other. */
  Edge: LENGTH_BYTES + 4,
  Flags: LENGTH_BYTES + 8,
  CardLength: LENGTH_BYTES + 10,
  Card: LENGTH_BYTES + 11,
} as const;

export const Flag = { Mention: 1, Target: 2, Transfer: 4, At: 8, Balance: 16, Currency: 32, Restate: 64, Letter: 128 };

const INDEX_BYTES = 6;
const TIME_BYTES = 8;
/** The head, two cards, an index, a time, an amount and a currency, with room to spare. */
const MAX_ROW_BYTES = 512;

/** An event that has been read back. */
export interface IndexedEvent extends CardEvent {
  /** Its place among all events. */
  readonly index: number;
  /** Its dead letter without the cause, as JSON, if it may yet be rejected. */
  readonly letter: string | null;
}

export function writeMention(rows: BucketWriter, bucket: number, hash: number, edge: number, card: string): void {
  const start = rows.reserve(bucket, MAX_ROW_BYTES);
  rows.commit(bucket, writeHead(rows.buffer, start, hash, edge, Flag.Mention, card));
}

export function writeEventRow(
  rows: BucketWriter,
  bucket: number,
  hash: number,
  edge: number,
  { card, at, transfer, balance }: CardEvent,
  index: number,
  letter: string | null,
): void {
  const start = rows.reserve(bucket, MAX_ROW_BYTES + (letter === null ? 0 : Buffer.byteLength(letter)));
  const bytes = rows.buffer;
  let flags = 0;
  let end = bytes.writeUIntLE(index, writeHead(bytes, start, hash, edge, 0, card), INDEX_BYTES);
  if (at !== null) {
    flags |= Flag.At;
    end = bytes.writeDoubleLE(at, end);
  }
  if (transfer !== null) {
    flags |= transfer.to === null ? Flag.Transfer : Flag.Transfer | Flag.Target;
    bytes[start + Head.Flags + 1] = transfer.op === null ? TRANSFER_OPS.length : TRANSFER_OPS.indexOf(transfer.op);
    if (transfer.to !== null) end = writeText(bytes, end, transfer.to);
  }
  if (balance !== null) {
    flags |= Flag.Balance | (balance.restate ? Flag.Restate : 0) | (balance.currency === null ? 0 : Flag.Currency);
    end = writeText(bytes, end, balance.amount);
    if (balance.currency !== null) end = writeText(bytes, end, balance.currency);
  }
  if (letter !== null) {
    flags |= Flag.Letter;
    end += bytes.write(letter, end);
  }
  bytes[start + Head.Flags] = flags;
  rows.commit(bucket, end);
}

/** `latin1` may give all of `bytes` as text, a character a byte. Slicing ASCII from that is much quicker than decoding it. */
export function readEventRow(bytes: Buffer, start: number, latin1?: string): IndexedEvent {
  const flags = bytes[start + Head.Flags]!;
  let next = start + Head.CardLength;
  const text = (): string => readText(bytes, next + 1, (next += 1 + bytes[next]!), latin1);
  const card = text();
  const index = bytes.readUIntLE(next, INDEX_BYTES);
  next += INDEX_BYTES;
  const at = flags & Flag.At ? bytes.readDoubleLE((next += TIME_BYTES) - TIME_BYTES) : null;
  const transfer =
    flags & Flag.Transfer
      ? { to: flags & Flag.Target ? text() : null, op: TRANSFER_OPS.at(bytes[start + Head.Flags + 1]!) ?? null }
      : null;
  const balance =
    flags & Flag.Balance
      ? { amount: text(), currency: flags & Flag.Currency ? text() : null, restate: (flags & Flag.Restate) !== 0 }
      : null;
  const letter = flags & Flag.Letter ? bytes.toString(undefined, next, start + readUint32(bytes, start)) : null;
  return { card, at, transfer, balance, index, letter };
}

function readText(bytes: Buffer, start: number, end: number, latin1: string | undefined): string {
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at]!;
  return latin1 !== undefined && bits < 0x80 ? latin1.slice(start, end) : bytes.toString(undefined, start, end);
}

function writeHead(bytes: Buffer, start: number, hash: number, edge: number, flags: number, card: string): number {
  writeUint32(bytes, start + Head.Key, hash);
  writeUint32(bytes, start + Head.Edge, edge);
  bytes[start + Head.Flags] = flags;
  return writeText(bytes, start + Head.CardLength, card);
}

/** A byte of length, and then the text. For short ASCII, a loop is quicker than the call into Node. */
function writeText(bytes: Buffer, start: number, text: string): number {
  let length = 0;
  for (; length < text.length; length++) {
    const unit = text.charCodeAt(length);
    if (unit > 0x7f) {
      length = bytes.write(text, start + 1);
      break;
    }
    bytes[start + 1 + length] = unit;
  }
  bytes[start] = length;
  return start + 1 + length;
}
