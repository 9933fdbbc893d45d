import type { MessageDecoder } from '../message.js';
import { isErasureRecord, readErasureRecord } from './erasure-record.js';
import type { TokenKey } from './token-key.js';
import type { Tokenise } from './tokenise.js';

/** Puts the tokenising step behind an input topic's decoder of any format, and lets the topic take erasure records. */
export function tokenisingDecoder(decode: MessageDecoder, tokenise: Tokenise, key: TokenKey | null): MessageDecoder {
  return (message) => {
    if (isErasureRecord(message.value)) return readErasureRecord(message.value, key);
    const events = decode(message);
    return Array.isArray(events) ? events.map(tokenise) : events && tokenise(events);
  };
}
