import type { CardEvent } from '../../cards/event.js';
import { catchRejection, Rejection } from '../../errors.js';
import { readCardId } from '../card-id.js';
import { Datum } from '../datum.js';
import { emptyRawEvent, FIELDS, type Field, type FieldNames, type RawEvent } from '../field-names.js';
import { readEvent } from '../read-event.js';
import { keepKind, type TopicKind } from '../topic-kind.js';
import type { Change } from './change.js';
import { columnsOf, hasMoreThanKey, hasOtherColumns, UNAVAILABLE } from './columns.js';
import { readRowKey, type RowKey } from './row-key.js';

type Write = Exclude<Change, { op: 'delete' }>;
type Delete = Extract<Change, { op: 'delete' }>;

/**
 * Turns the changes of a table into events. For transfers, the record's key says what a row is:
 *
 *     key                     a row                                    a delete
 *     the card                replaces the card's successors           replaces them with none
 *     card and successor      is that transfer                         retracts it
 *     another, or none        is that transfer, in place of the old    retracts the old one
 *
 * Events that undo a row have no time. The row's own says when it was written, and would make the undoing late.
 */
export class Table {
  constructor(
    private readonly kind: TopicKind,
    private readonly names: FieldNames,
  ) {}

  eventsOf(change: Change, readKey: () => Datum): CardEvent[] {
    return change.op === 'delete' ? this.deleted(change, readKey()) : this.written(change, readKey);
  }

  /** Among rows a tombstone is a delete, unless the record before it has told of that. */
  eventsOfTombstone(readKey: () => Datum, followsDelete: boolean): CardEvent[] {
    const key = readKey();
    if (followsDelete && readRowKey(key, this.names).shape === 'other') return [];
    return this.deleted({ op: 'delete', before: null, isFlattened: true }, key);
  }

  private written(change: Write, readKey: () => Datum): CardEvent[] {
    const raw = columnsOf(change.after, this.names);
    const needsKey = this.kind !== 'balance' || raw.card === undefined || raw.card === UNAVAILABLE;
    const keyDatum = needsKey ? readKey() : new Datum(null);
    const key = readRowKey(keyDatum, this.names, raw.card ?? null);
    const isTransferKept = this.complete(raw, change, key);
    const isTransfer = this.kind === 'transfer' || (this.kind === 'both' && !isBalanceRow(raw));
    const event = this.readRow(raw, change.after);
    if (!isTransfer || isTransferKept) return [{ ...event, transfer: null }];
    if (key.shape === 'card') return [{ ...event, transfer: { to: event.transfer!.to, op: 'replace' } }];
    if (key.shape === 'pair' || change.op === 'insert') return [event];

    const { before } = change;
    // The default identity gives an update no old row. So beside a card in the key, an empty successor is a true one.
    const showsTransfer = key.card !== undefined && this.hasColumn(before, 'transferredTo');
    if (before === null || !(showsTransfer || hasMoreThanKey(before, keyDatum))) throw missingBefore();
    // An old row that cannot be read was rejected in its time, and left nothing to retract.
    const old = catchRejection(() => retraction(columnsOf(before, this.names, ['card', 'transferredTo'])));
    if (old instanceof Rejection || old.transfer === null) return [event];
    return old.card === event.card && old.transfer.to === event.transfer!.to ? [event] : [old, event];
  }

  /** The row as an event that always has a transfer, if only an empty one. */
  private readRow(raw: RawEvent, row: Datum): CardEvent {
    const isBare = raw.card !== undefined && raw.transferredTo === undefined && raw.balance === undefined;
    if (isBare && hasOtherColumns(row, this.names)) throw missingColumn(this.kind);
    keepKind(raw, this.kind);
    raw.transferredTo ??= null;
    return readEvent(raw);
  }

  /**
   * Fills in from the key the columns that the row lacks, and from the old row those that an update left out as too
   * large. Returns true if the successor is not to be had, but is known to be unchanged.
   */
  private complete(raw: RawEvent, { op, before }: Write, key: RowKey): boolean {
    if (raw.card === undefined) raw.card = key.card;
    if (raw.transferredTo === undefined) raw.transferredTo = key.transferredTo;
    let isTransferKept = false;
    for (const field of FIELDS) {
      if (raw[field] !== UNAVAILABLE) continue;
      const fromKey = field === 'card' || field === 'transferredTo' ? key[field] : undefined;
      raw[field] = fromKey ?? (before && columnsOf(before, this.names, [field])[field]) ?? UNAVAILABLE;
      if (raw[field] !== UNAVAILABLE) continue;
      if (op !== 'update' || (field !== 'transferredTo' && field !== 'balance')) throw unavailable(field);
      raw[field] = null;
      isTransferKept ||= field === 'transferredTo';
    }
    return isTransferKept;
  }

  private deleted({ before, isFlattened }: Delete, keyDatum: Datum): CardEvent[] {
    const only = (...fields: readonly (keyof RawEvent)[]): RawEvent =>
      before === null ? emptyRawEvent() : columnsOf(before, this.names, fields);
    const key = readRowKey(keyDatum, this.names, keyDatum.isStruct ? undefined : only('card').card);
    if (this.kind === 'balance' || (this.kind === 'both' && this.hasOnlyBalance(before))) {
      const card = readCardId(key.card ?? only('card').card);
      return card === null ? [] : [naming(card)];
    }
    if (key.shape === 'card') return [{ ...retraction(key), transfer: { to: null, op: 'replace' } }];
    if (key.shape === 'pair') return [retraction(key)];

    if (before === null || isFlattened || !hasMoreThanKey(before, keyDatum)) throw missingBefore();
    const old = only('card', 'transferredTo');
    if (readCardId(old.card) === null) throw missingBefore();
    const event = retraction(old);
    // A card in the key is always logged, and a default may fill another column. A zero successor still shows the gap.
    if (key.card !== undefined && event.transfer === null && old.transferredTo !== null) throw missingBefore();
    return [event];
  }

  private hasOnlyBalance(row: Datum | null): boolean {
    return this.hasColumn(row, 'balance') && !this.hasColumn(row, 'transferredTo');
  }

  private hasColumn(row: Datum | null, field: Field): boolean {
    return Object.keys(row?.fields ?? {}).some((name) => this.names.peek(name) === field);
  }
}

function isBalanceRow({ transferredTo, balance }: RawEvent): boolean {
  return transferredTo === undefined && balance !== undefined;
}

/** The event that takes a row's transfer back. For a row that has none, it only names the card. */
function retraction({ card, transferredTo }: Pick<RawEvent, 'card' | 'transferredTo'>): CardEvent {
  const event = readEvent({ ...emptyRawEvent(), card, transferredTo });
  const { to } = event.transfer!;
  return { ...event, transfer: to === null ? null : { to, op: 'retract' } };
}

function naming(card: string): CardEvent {
  return { card, at: null, transfer: null, balance: null };
}

function missingBefore(): Rejection {
  return new Rejection(
    'missing_before',
    "The record's key is neither the card nor the card and its successor, so only the whole old row can tell which " +
      'transfer has gone, and the record lacks it. Send envelopes, not flattened rows, and set REPLICA IDENTITY FULL ' +
      'on the table. If the key is the card under another name, use --column card=NAME.',
  );
}

function missingColumn(kind: TopicKind): Rejection {
  const field = kind === 'balance' ? 'balance' : 'transferredTo';
  return new Rejection(
    'missing_column',
    `The row has no ${field}. If it has another name, use --column ${field}=NAME.`,
  );
}

function unavailable(field: string): Rejection {
  const cause = `The database did not log the row's ${field}, which it keeps out of line (TOAST).`;
  return new Rejection('missing_before', `${cause} Send envelopes, and set REPLICA IDENTITY FULL on the table.`);
}
