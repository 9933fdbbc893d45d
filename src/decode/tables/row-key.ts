import { catchRejection } from '../../errors.js';
import { readCardId } from '../card-id.js';
import type { Datum } from '../datum.js';
import type { FieldNames } from '../field-names.js';
import { columnsOf } from './columns.js';

/** What a record's key says about its row. A field is undefined if it is no part of the key. */
export interface RowKey {
  /** `pair` is the card and its successor. No key at all is `other`. */
  readonly shape: 'card' | 'pair' | 'other';
  readonly card: unknown;
  readonly transferredTo: unknown;
}

const NO_KEY: RowKey = { shape: 'other', card: undefined, transferredTo: undefined };

/** A bare key has no column name. It is the card, unless the row's own card is known and is another. */
export function readRowKey(key: Datum, names: FieldNames, rowCard?: unknown): RowKey {
  if (key.value === null) return NO_KEY;
  if (!key.isStruct) {
    const card = key.typed;
    const isCard = rowCard === undefined || catchRejection(() => readCardId(card) === readCardId(rowCard)) === true;
    return isCard ? { shape: 'card', card, transferredTo: undefined } : NO_KEY;
  }
  const { card, transferredTo } = columnsOf(key, names, ['card', 'transferredTo']);
  const isWhole = card !== undefined && Object.keys(key.fields).length === (transferredTo === undefined ? 1 : 2);
  return { shape: !isWhole ? 'other' : transferredTo === undefined ? 'card' : 'pair', card, transferredTo };
}
