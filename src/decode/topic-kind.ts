import { Rejection } from '../errors.js';
import { readCardId } from './card-id.js';
import type { RawEvent } from './field-names.js';
import { hasBalanceValue } from './read-event.js';

/** What an input topic holds. One that is named as both inputs is read as a file is: its fields tell. */
export type TopicKind = 'transfer' | 'balance' | 'both';

/** Makes the fields those of the topic's kind of event. It throws a `Rejection` if the other kind's field is filled. */
export function keepKind(raw: RawEvent, kind: TopicKind): RawEvent {
  if (kind === 'transfer') {
    if (hasBalanceValue(raw.balance)) throw wrongTopic('a balance', 'transfers');
    raw.balance = undefined;
  } else if (kind === 'balance') {
    if (raw.transferredTo !== undefined && readCardId(raw.transferredTo, 'transferredTo') !== null) {
      throw wrongTopic('a transferredTo', 'balances');
    }
    raw.transferredTo = undefined;
    raw.balance ??= null;
  }
  return raw;
}

function wrongTopic(field: string, topic: string): Rejection {
  const advice = 'A topic that holds both kinds must be named as --transfers-topic and as --balances-topic.';
  return new Rejection('wrong_topic', `The event has ${field}, but came on the topic for ${topic}. ${advice}`);
}
