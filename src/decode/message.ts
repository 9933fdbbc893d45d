import type { CardEvent } from '../cards/event.js';
import { Rejection } from '../errors.js';
import type { Datum } from './datum.js';
import { FieldNames, type RawEvent } from './field-names.js';
import { Formats, noValue, type Message } from './formats.js';
import { readEvent } from './read-event.js';
import type { Registry } from './schemas/registry.js';
import { envelopeChange, isBookkeeping, isEnvelope, isFlattened, rowChange, type Change } from './tables/change.js';
import { Table } from './tables/table.js';
import { Tombstones } from './tables/tombstones.js';
import { keepKind, type TopicKind } from './topic-kind.js';

export type { Message };

/** Gives the events of one record: as a rule one, but a table's change may be none or several. */
export type MessageDecoder = (message: Message) => CardEvent | CardEvent[] | undefined;

export interface DecoderOptions {
  /** Values that are not envelopes are a table's rows, and not events. */
  readonly rows?: boolean | undefined;
  readonly registry?: Registry | undefined;
}

/** Makes the decoder for the records of one input topic: events, change envelopes or rows, in any format. */
export function messageDecoder(
  kind: TopicKind,
  names = new FieldNames(),
  { rows = false, registry }: DecoderOptions = {},
): MessageDecoder {
  const formats = new Formats(registry);
  const table = new Table(kind, names);
  const tombstones = new Tombstones();

  function eventsOf(change: Change, message: Message): CardEvent[] {
    tombstones.sawChange(change, message.key);
    return table.eventsOf(change, () => formats.key(message));
  }

  return (message) => {
    const value = formats.value(message);
    if (value.value === null) {
      if (rows) return table.eventsOfTombstone(() => formats.key(message), tombstones.followsDelete(message.key));
      if (tombstones.isIgnored(message.key)) return undefined;
      if (message.value === null) throw noValue();
    }
    const { fields } = value;
    if (isBookkeeping(fields, names)) return undefined;
    if (isEnvelope(fields, names)) return eventsOf(envelopeChange(value), message);
    if (rows) return eventsOf(rowChange(value), message);
    if (isFlattened(fields)) {
      throw new Rejection('flattened_row', "The value has __op or __deleted, so it is a table's row. Use --rows.");
    }
    tombstones.sawEvent();
    return readEvent(keepKind(eventFields(value, names), kind));
  };
}

function eventFields(value: Datum, names: FieldNames): RawEvent {
  return names.pick(value.fields, (name, field) => value.fieldValue(name, field));
}

/** An event as messages for the two topics, in the form that `messageDecoder` reads. */
export function messagesOf({ card, at, transfer, balance }: CardEvent): { transfer?: string; balance?: string } {
  const time = at === null ? undefined : new Date(at).toISOString();
  const json = (fields: object, op: string | null): string =>
    JSON.stringify({ card, ...fields, op: op ?? undefined, at: time });
  return {
    ...(transfer && { transfer: json({ transferredTo: transfer.to ?? undefined }, transfer.op) }),
    ...(balance && {
      balance: json(
        { balance: balance.amount, currency: balance.currency ?? undefined },
        balance.restate ? 'restate' : null,
      ),
    }),
  };
}
