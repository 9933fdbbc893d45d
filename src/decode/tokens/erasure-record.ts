/**
 * The record that `cardgraph erase` sends. It is an erase event with a mark in front, by which it is read the same on any
 * input topic, whatever that topic's format, kind and field names.
 */
import { erasureOf, type CardEvent } from '../../cards/event.js';
import { Rejection } from '../../errors.js';
import { readCardId } from '../card-id.js';
import { parseJsonObject } from '../json.js';
import { looksLikeToken, type TokenKey } from './token-key.js';

export interface Erasure {
  readonly card: string;
  /** Set if `card` is a token already: the fingerprint of the key that made it. */
  readonly keyFingerprint?: string | undefined;
}

const MARK = Buffer.from('{"cardgraph":"erase",');
/** Where the mark first differs from an event that starts with its card. */
const TELLING_BYTE = '{"card'.length;

export function erasureRecord({ card, keyFingerprint }: Erasure): string {
  return JSON.stringify({ cardgraph: 'erase', card, op: 'erase', keyFingerprint });
}

export function isErasureRecord(value: Buffer | null): value is Buffer {
  return value?.[TELLING_BYTE] === MARK[TELLING_BYTE] && MARK.equals(value!.subarray(0, MARK.length));
}

/** Gives the event with its token, if there is a key. */
export function readErasureRecord(value: Buffer, key: TokenKey | null): CardEvent {
  const fields = parseJsonObject(value.toString());
  const card = readCardId(fields.card);
  if (card === null) throw new Rejection('missing_card', 'The erasure has no card.');
  if (fields.keyFingerprint === undefined) return erasureOf(key?.tokenOf(card) ?? card);
  if (fields.keyFingerprint === key?.fingerprint && looksLikeToken(card)) return erasureOf(card);
  throw new Rejection(
    'foreign_token',
    'The erasure names its card by the token of another key, so that card is not erased here. Erase it by its number.',
  );
}
