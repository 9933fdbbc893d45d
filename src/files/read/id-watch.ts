import { hasDigitsAtEnds, quoted } from '../../decode/values.js';
import { displayName } from '../source/bytes.js';

/** Where an id was first seen. */
interface Sighting {
  readonly file: string;
  readonly line: number;
}

interface Word extends Sighting {
  /** The other ids that it is linked to, up to `MAX_COUNTED`. */
  readonly partners: Set<string>;
}

/** Digits that are no stand-in for "none", as 99999999 often is. */
const NUMBER = /^(?!9{4,}$)\d+$/;
/** Ids that are counted up pass 9998 and then 9999, which is then a number like any other. */
const BEFORE_NINES = /^9{3,}8$/;
const MAX_COUNTED_UP_PARTNERS = 4;
const PHRASE = /\p{L}.*\s|\s.*\p{L}/u;
/** How the last record of a bank's extract starts, which holds the count of the others. */
const TRAILER = /^(t|trl|trlr|trailer|footer|eof|rows|records|(row|rec|record)?_?count)$/i;
/** An id such as a UUID, whose digits a long run of hexadecimal letters may lack by chance. */
const CODE = /\d|^[a-f]{6,}$/i;
const MIN_CODES = 20;
/** With as many different words as this, the ids are simply not numbers. */
const MAX_WORDS = 200;
const MAX_COUNTED = 1000;
const MAX_WARNINGS = 5;
/** The first ids are enough to show what became of their digits. */
const SAMPLED_IDS = 10_000;
const MIN_LONG_IDS = 20;

/** Looks out for ids that are each valid, but together suggest that the results will be false. */
export class IdWatch {
  private numbers = 0;
  private readonly words = new Map<string, Word>();
  private readonly countedUpTo = new Set<string>();
  private codes = 0;
  /** The first of those words that are no codes. */
  private readonly plainWords = new Map<string, Word>();
  private readonly spellings = new Map<string, string>();
  private readonly longIds = { count: 0, endingInZero: 0 };
  private readonly warnings = new Map<string, string>();

  /** Takes the ids of one row. */
  see(id: string, other: string | null, file: string, line: number): void {
    this.seeOne(id, other, file, line);
    if (other !== null) this.seeOne(other, id, file, line);
  }

  /** The warnings about all that was seen. */
  conclude(): string[] {
    const { count, endingInZero } = this.longIds;
    if (count >= MIN_LONG_IDS && endingInZero === count) {
      this.warnings.set(
        'rounding',
        'All ids of 16 or more digits end in 0. A spreadsheet keeps only 15 digits, so different ids may have become one. Export them as text.',
      );
    }
    const isNumbered = this.words.size < MAX_WORDS && this.words.size < this.numbers;
    const isCoded = this.codes >= MIN_CODES && this.plainWords.size <= MAX_WARNINGS;
    const words = isNumbered ? [...this.words] : [];
    // A random code may lack digits too, and has two partners if it is within a chain.
    const joining = (isCoded && !isNumbered ? [...this.plainWords] : words)
      .filter(([, { partners }]) => partners.size > (isNumbered ? 1 : 2))
      .filter(([word, { partners }]) => !this.countedUpTo.has(word) || partners.size > MAX_COUNTED_UP_PARTNERS)
      .sort(([, a], [, b]) => b.partners.size - a.partners.size);
    const stray = words.find(
      ([word, { partners }]) =>
        partners.size < 2 &&
        (PHRASE.test(word) || TRAILER.test(word) || [...partners].some((other) => !/\d/.test(word + other))),
    );
    return [
      ...this.warnings.values(),
      ...joining.slice(0, MAX_WARNINGS).map((word) => joinWarning(word, isNumbered ? 'are numbers' : 'have digits')),
      ...(stray ? [strayWarning(stray)] : []),
    ];
  }

  private seeOne(id: string, partner: string | null, file: string, line: number): void {
    // Beyond the sample, a quick test will do for most ids.
    if (this.numbers >= SAMPLED_IDS && hasDigitsAtEnds(id) && id[0] !== '9') this.numbers++;
    else if (NUMBER.test(id)) {
      if (this.numbers++ < SAMPLED_IDS) this.sample(id, { file, line });
      if (id[0] === '9' && BEFORE_NINES.test(id)) this.countedUpTo.add('9'.repeat(id.length));
    } else this.seeWord(id, partner, { file, line });
  }

  private seeWord(id: string, partner: string | null, at: Sighting): void {
    addWord(this.words, id, partner, at);
    if (CODE.test(id)) this.codes++;
    else addWord(this.plainWords, id, partner, at);
  }

  private sample(id: string, at: Sighting): void {
    const number = id.replace(/^0+/, '');
    const earlier = this.spellings.get(number);
    if (earlier === undefined) {
      this.spellings.set(number, id);
      if (number.length >= 16) this.longIds.count++;
      if (number.length >= 16 && id.endsWith('0')) this.longIds.endingInZero++;
    } else if (earlier !== id && !this.warnings.has('zeros')) {
      this.warnings.set(
        'zeros',
        `${quoted(id)} ${placeOf(at)} and ${quoted(earlier)} differ only in leading zeros, and are read as two ids. If they are one, a program has dropped the zeros: export the ids as text.`,
      );
    }
  }
}

function addWord(words: Map<string, Word>, id: string, partner: string | null, at: Sighting): void {
  if (id !== '' && words.size < MAX_WORDS && !words.has(id)) words.set(id, { ...at, partners: new Set() });
  const partners = words.get(id)?.partners;
  if (partner !== null && partners !== undefined && partners.size < MAX_COUNTED) partners.add(partner);
}

function joinWarning([word, sighting]: [string, Word], others: string): string {
  const { size } = sighting.partners;
  return (
    `${quoted(word)}, first ${placeOf(sighting)}, is unlike the other ids, which ${others}, and it joins ` +
    `${size < MAX_COUNTED ? size : `${MAX_COUNTED} or more`} of them. If it stands for an empty cell, the results are false: ` +
    'start again with an empty store, and name it with --null-marker.'
  );
}

function strayWarning([word, sighting]: [string, Word]): string {
  return `${quoted(word)} ${placeOf(sighting)} is read as an id, though the others are numbers. If that line is a header or a note, remove it and start again with an empty store.`;
}

function placeOf({ file, line }: Sighting): string {
  return `on line ${line} of ${displayName(file)}`;
}
