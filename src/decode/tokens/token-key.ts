import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { messageOf, UsageError } from '../../errors.js';

const MIN_KEY_BYTES = 32;
const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
const MAX_CARD_BYTES = 128;
const MAX_ASCII = 0x7f;
const TOKEN_DIGITS = 32;
const [LINE_FEED, CARRIAGE_RETURN] = [0x0a, 0x0d];

const LONG_NUMBER = /^\d{12,}$/;
const TOKEN = /^[\da-f]{32}(_\d{4})?$/;
/** No card holds a control character, so the fingerprint is no card's token. */
const FINGERPRINT_TEXT = '\0cardgraph key fingerprint';

/**
 * The secret that turns cards into tokens, by HMAC-SHA-256. An HMAC is two hashes, each over a padded key and a text. Two
 * calls of `hash` on buffers that keep those keys take less than half the time of `createHmac`.
 */
export class TokenKey {
  /** Tells keys apart, and gives none away. Stores and changelogs remember it. */
  readonly fingerprint: string;
  // Private at run time too, so that no log or inspection can print them.
  readonly #secret: Uint8Array;
  readonly #inner = Buffer.alloc(BLOCK_BYTES + MAX_CARD_BYTES);
  readonly #outer = Buffer.alloc(BLOCK_BYTES + DIGEST_BYTES);
  /** The filled part of `#inner`, for each length of a card. */
  readonly #innerViews = Array.from({ length: MAX_CARD_BYTES + 1 }, (_, n) => this.#inner.subarray(0, BLOCK_BYTES + n));

  constructor(secret: Uint8Array) {
    this.#secret = Uint8Array.from(secret.length > BLOCK_BYTES ? hash('sha256', secret, 'buffer') : secret);
    for (let at = 0; at < BLOCK_BYTES; at++) {
      this.#inner[at] = (this.#secret[at] ?? 0) ^ 0x36;
      this.#outer[at] = (this.#secret[at] ?? 0) ^ 0x5c;
    }
    this.fingerprint = this.tokenOf(FINGERPRINT_TEXT);
  }

  /** The key is the file's bytes, less a final line end. */
  static read(file: string): TokenKey {
    const bytes = readKeyFile(file);
    const lineEnd = bytes.at(-1) !== LINE_FEED ? 0 : bytes.at(-2) === CARRIAGE_RETURN ? 2 : 1;
    const length = bytes.length - lineEnd;
    if (length >= MIN_KEY_BYTES) return new TokenKey(bytes.subarray(0, length));
    throw new UsageError(
      `The token key in ${file} has ${length} bytes, and needs at least ${MIN_KEY_BYTES}. ` +
        'Make one with "openssl rand -hex 32".',
    );
  }

  /** The token of a card that `readCardId` has given. */
  tokenOf(card: string): string {
    const length = copyUnits(card, this.#inner) <= MAX_ASCII ? card.length : this.#inner.write(card, BLOCK_BYTES);
    copyUnits(hash('sha256', this.#innerViews[length]!, 'binary'), this.#outer);
    const digits = hash('sha256', this.#outer).slice(0, TOKEN_DIGITS);
    return LONG_NUMBER.test(card) ? `${digits}_${card.slice(-4)}` : digits;
  }

  /** For another thread to make the same key from. */
  exportSecret(): Uint8Array {
    return this.#secret.slice();
  }
}

/** Whether the text has the form of a token. A card may have that form too. */
export function looksLikeToken(text: string): boolean {
  return TOKEN.test(text);
}

/** Puts a text after the padded key, a byte a character, and gives all its bits. That is quicker than a call into Node. */
function copyUnits(text: string, block: Buffer): number {
  let bits = 0;
  for (let at = 0; at < text.length; at++) bits |= block[BLOCK_BYTES + at] = text.charCodeAt(at);
  return bits;
}

function readKeyFile(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (cause) {
    throw new UsageError(`The token key cannot be read from ${file}: ${messageOf(cause)}`, { cause });
  }
}
