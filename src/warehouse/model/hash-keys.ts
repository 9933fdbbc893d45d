import { hash } from 'node:crypto';

export const HASH_ALGORITHMS = ['md5', 'sha256'] as const;
export type HashAlgorithm = (typeof HASH_ALGORITHMS)[number];

export interface HashOptions {
  readonly algorithm: HashAlgorithm;
  readonly keepCase: boolean;
}

export const DEFAULT_HASH_OPTIONS: HashOptions = { algorithm: 'md5', keepCase: false };

/** A card and its hub key. Keys are hexadecimal text everywhere but in the database. */
export interface Hub {
  readonly card: string;
  readonly key: string;
  /** Whether this is an alternate key, because another card owns this card's standard hash key. */
  readonly isAlternate: boolean;
}

/** Printable ASCII with no space and no small letter, such as a card number. */
const ALREADY_STANDARD = /^[!-`|]+$/;
const SEPARATOR = '||';
const NULL_PLACEHOLDER = '^^';
/** Text that could be read as a separator, half of one, or a null. */
const AMBIGUOUS_PART = /\|\||^\||\|$|^\^\^$/;

/**
 * Computes hash keys as AutomateDV does: trim each value, upper-case it, join, and hash. Where two things would get one
 * key, an alternate key hashes text that starts with a space, which trimmed text never does.
 */
export class HashKeys {
  readonly zero: string;

  constructor(readonly options: HashOptions) {
    this.zero = '0'.repeat(this.digest('').length);
  }

  /** The hash key of a business key. Null if all its values are null or empty. */
  key(values: readonly (string | null)[]): string | null {
    const parts = values.map((value) => this.standardise(value));
    return parts.every((part) => part === null) ? null : this.digestParts(parts);
  }

  /** The hashdiff of a satellite's payload. Pass the values in the alphabetical order of their columns. */
  hashdiff(values: readonly (string | null)[]): string {
    return this.digestParts(values.map((value) => this.standardise(value)));
  }

  hub(card: string): Hub {
    return { card, key: this.digest(this.standardise(card)!), isAlternate: false };
  }

  alternateHub(card: string): Hub {
    return { card, key: this.digest(` ${card}`), isAlternate: true };
  }

  link(card: Hub, transferredTo: Hub | null, account: Hub): string {
    if (isAmbiguous(card) || isAmbiguous(account) || (transferredTo !== null && isAmbiguous(transferredTo))) {
      return this.digest(` link ${[card.key, transferredTo?.key ?? this.zero, account.key].join(SEPARATOR)}`);
    }
    const successor = transferredTo?.card ?? NULL_PLACEHOLDER;
    // Cards are trimmed already, so the three can be standardised as one.
    return this.digest(this.standardise(card.card + SEPARATOR + successor + SEPARATOR + account.card)!);
  }

  /** The text that is hashed for a value. Values that share it share a key. */
  standardise(value: string | null): string | null {
    if (value !== null && ALREADY_STANDARD.test(value)) return value;
    // SQL's TRIM takes spaces only.
    const trimmed = value?.replace(/^ +| +$/g, '');
    if (!trimmed) return null;
    return this.options.keepCase ? trimmed : sqlUpper(trimmed);
  }

  private digestParts(parts: readonly (string | null)[]): string {
    return this.digest(parts.map((part) => part ?? NULL_PLACEHOLDER).join(SEPARATOR));
  }

  private digest(text: string): string {
    return hash(this.options.algorithm, text);
  }
}

function isAmbiguous({ card, isAlternate }: Hub): boolean {
  return isAlternate || ((card.includes('|') || card.length === 2) && AMBIGUOUS_PART.test(card));
}

/** Upper-cases as PostgreSQL's UPPER does, one letter to one letter. JavaScript would turn ß into SS. */
function sqlUpper(text: string): string {
  const upper = text.toUpperCase();
  return upper.length === text.length ? upper : Array.from(text, upperLetter).join('');
}

function upperLetter(letter: string): string {
  const upper = letter.toUpperCase();
  if (upper.length === letter.length) return upper;
  // Of the letters that expand, only Greek ones with a subscript iota have a single capital too.
  const [base = '', ...marks] = letter.normalize('NFD');
  const composed = (base.toUpperCase() + marks.join('')).normalize('NFC');
  return composed.length === 1 ? composed : letter;
}
