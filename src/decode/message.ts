import { isUtf8 } from 'node:buffer';
import { MAX_EVENT_BYTES, Rejection, tooLarge } from '../errors.js';
import type { CardEvent } from '../cards/event.js';
import { readCardId } from './card-id.js';
import { FieldNames } from './field-names.js';
import { parseJsonObject } from './json.js';
import { fieldsOf, hasBalanceValue, readEvent } from './read-event.js';

/** Confluent's wire format, an Avro container and Avro's single-object encoding start with these bytes. */
const AVRO_STARTS = ['00', '4f626a01', 'c301'];

/** A Kafka record, as far as decoding needs it. */
export interface Message {
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly timestampMs: number;
  readonly headers?: { get(name: string): Buffer | null | undefined } | undefined;
}

/** Gives the events of one record: as a rule one, but a table's change may be none or several. */
export type MessageDecoder = (message: Message) => CardEvent | CardEvent[] | undefined;

/** Makes the decoder for the records of one input topic. The topic decides the kind of event. */
export function messageDecoder(kind: 'transfer' | 'balance', names = new FieldNames()): MessageDecoder {
  return ({ value }) => {
    const raw = fieldsOf(parseJsonObject(messageText(value)), names);
    if (kind === 'transfer') {
      if (hasBalanceValue(raw.balance)) throw wrongTopic('a balance', 'transfers');
      raw.balance = undefined;
    } else {
      if (raw.transferredTo !== undefined && readCardId(raw.transferredTo, 'transferredTo') !== null) {
        throw wrongTopic('a transferredTo', 'balances');
      }
      raw.transferredTo = undefined;
      raw.balance ??= null;
    }
    return readEvent(raw);
  };
}

/** The text of a Kafka record's value, or a `Rejection` that says what it holds instead. */
export function messageText(value: Buffer | null): string {
  if (value === null || value.length === 0) {
    throw new Rejection('no_value', 'The record has no value. To undo a transfer, send it with "op":"retract".');
  }
  if (value.length > MAX_EVENT_BYTES) throw tooLarge();
  const isPlain = value[0] === 0x7b;
  if (!isPlain && AVRO_STARTS.some((start) => value.toString('hex', 0, 4).startsWith(start))) {
    const cause = "The value is binary: Avro, or another format in a schema registry's framing.";
    throw new Rejection('avro', `${cause} Produce plain JSON.`);
  }
  if (!isUtf8(value))
    throw new Rejection('bad_encoding', 'The value is not UTF-8 text. It may be Avro or Protobuf; produce JSON.');
  return isPlain ? value.toString() : value.toString().replace(/^\ufeff/, '');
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

function wrongTopic(field: string, topic: string): Rejection {
  return new Rejection('wrong_topic', `The event has ${field}, but came on the topic for ${topic}.`);
}
