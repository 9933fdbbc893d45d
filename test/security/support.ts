import { createHmac } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Reference } from '../reference/reference.js';
import { scratchFolder } from '../support/folders.js';

export const KEY = 'correct-horse-battery-staple-0123456789';

/** A scratch folder that holds `key`, `other-key` and the empty folder `out`. */
export function withKeys() {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'out'));
  writeFileSync(join(folder, 'key'), `${KEY}\n`);
  writeFileSync(join(folder, 'other-key'), `${KEY}!\n`);
  return folder;
}

/** The definition of a token, on `node:crypto`'s own HMAC. */
export function tokenOf(card: string, key: string | Buffer = KEY) {
  const digits = createHmac('sha256', key).update(card).digest('hex').slice(0, 32);
  return /^\d{12,}$/.test(card) ? `${digits}_${card.slice(-4)}` : digits;
}

export const withTokens = (event) => ({
  ...event,
  card: tokenOf(event.card),
  ...(event.transferredTo && { transferredTo: tokenOf(event.transferredTo) }),
});

export function resultsOf(events) {
  const reference = new Reference();
  for (const event of events) reference.apply(event);
  return reference.results();
}

/** A made-up number with a right check digit. */
export function cardNumber(index: number) {
  const body = `4929${String(((index + 1) * 61_803_398_875) % 1e11).padStart(11, '0')}`;
  const sum = [...body].reduce((sum, digit, at) => sum + (at % 2 ? +digit : [0, 2, 4, 6, 8, 1, 3, 5, 7, 9][digit]), 0);
  return body + ((10 - (sum % 10)) % 10);
}

const [hidden, spaced, dotted] = [cardNumber(900), ...[' ', '.'].map((mark) => [...cardNumber(901)].join(mark))];
const fullWidth = cardNumber(902).replace(/\d/g, (digit) => String.fromCharCode(0xff10 + +digit));

/** The hidden number, read as microseconds. */
const asTime = new Date(Number(hidden.slice(0, -3))).toISOString().slice(0, 10);

/** JSON that no input takes, with secrets wherever they can hide. */
export const BAD_LINES = [
  { card: hidden, transferredTo: '492912******3456', cvv: 'cvv-731' },
  { card: 'SHORT-77', op: `${spaced}` },
  { card: 'SHORT-77', at: dotted },
  { card: 'SHORT-77', at: fullWidth },
  { card: 'SHORT-77', at: hidden },
  { card: 'SHORT-77', op: 'say "cvv-731\\' },
  { card: 'SHORT-77\u0007' },
  { card: hidden, balance: '1 cvv-731' },
  { card: [hidden], 'SHORT-77': 1, [dotted]: 2 },
  { card: hidden, CARD: 'SHORT-77' },
]
  .map((event) => JSON.stringify(event))
  .concat(`{"card":"${hidden}", cvv-731}`);

/** What `BAD_LINES` must not give away, or the parts of it that a message would keep. */
export const SECRETS = [hidden, spaced, dotted, fullWidth, asTime, '492912***', 'cvv-731', 'SHORT-77', KEY];

export function filesIn(folder: string) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => [join(entry.parentPath, entry.name), readFileSync(join(entry.parentPath, entry.name))] as const);
}

/** The places that hold one of the texts, as it is or in base64 at any alignment. */
export function placesWith(texts: string[], places: Iterable<readonly [name: string, content: string | Buffer]>) {
  const inBase64 = (text: string) =>
    [0, 1, 2].map((skip) => Buffer.from(text).subarray(skip).toString('base64').replace(/.=+$/, ''));
  const spellings = texts.flatMap((text) => [text, ...inBase64(text)]);
  return [...places].flatMap(([name, content]) => (spellings.some((text) => content.includes(text)) ? [name] : []));
}
