import { factsOf, type CardFacts, type Lookup } from '../cards/queries/account-view.js';
import { ODDITIES } from '../cards/queries/oddities.js';
import type { AccountRecord } from '../cards/records.js';
import { MAX_ENTRIES, type Findings, type Progress, type Question } from './catalog/catalog.js';
import { readKnownDigits } from './catalog/digits.js';
import type { AskCatalogs } from './catalog/keeper.js';
import { ranked } from './catalog/leaders.js';
import { cardIn, unknownCard } from './lookups.js';
import { badRequest, json, wholeNumberIn, type Reply, type Request, type Route } from './route.js';

const PAGE_ROWS = 50;

export interface Row {
  readonly card: CardFacts;
  /** Null if the account was renumbered between two reads. */
  readonly account: AccountRecord | null;
  readonly score: number;
}

/** One page of a list of cards. */
export interface ListAnswer {
  readonly rows: readonly Row[];
  readonly total: number;
  /** False if `total` is only the least that there can be. */
  readonly isTotalExact: boolean;
  /** The offsets of the pages before and after this one, or null where there is none. */
  readonly previous: number | null;
  readonly next: number | null;
}

/** What a list's route answers, with 202, while a catalog is being built. */
export interface BuildingAnswer {
  readonly progress: Progress;
}

/** The routes of the page's lists. They take a POST, which keeps digits and cards out of URLs. */
export function listRoutes(lookup: Lookup, askCatalogs: AskCatalogs): Route[] {
  return [
    { method: 'POST', path: '/page/find', answer: (request) => find(lookup, askCatalogs, request) },
    { method: 'POST', path: '/page/neighbours', answer: (request) => neighbours(lookup, request) },
  ];
}

export function questionIn({ body: { digits, oddity } }: Request): Question {
  const known = ODDITIES.find((name) => name === oddity);
  if (known !== undefined) return { oddity: known };
  const read = typeof digits === 'string' ? readKnownDigits(digits) : null;
  if (read !== null) return { digits: read };
  throw badRequest(`Give the last 4 to 11 digits of a card, or one of these as the oddity: ${ODDITIES.join(', ')}.`);
}

/** The body from which `questionIn` reads this question. */
export function bodyOf(question: Question): object {
  return 'oddity' in question ? question : { digits: `${question.digits.first}…${question.digits.last}` };
}

/** All that the audit log keeps of a question. It has no more of a number than the last four digits. */
export function auditedDigits(question: Question): string[] {
  return 'digits' in question ? [`…${question.digits.last.slice(-4)}`] : [];
}

async function find(lookup: Lookup, askCatalogs: AskCatalogs, request: Request): Promise<Reply> {
  const [question, offset] = [questionIn(request), offsetIn(request)];
  const answers = await askCatalogs(question);
  const found = answers.flatMap(({ findings }) => findings ?? []);
  if (found.length < answers.length) {
    const total = (field: keyof Progress): number => sum(answers.map(({ progress }) => progress[field]));
    const progress = {
      cards: total('cards'),
      partitionsRead: total('partitionsRead'),
      partitions: total('partitions'),
    };
    return json({ progress } satisfies BuildingAnswer, 202);
  }
  await request.audit('digits' in question ? 'search' : 'odd-accounts', auditedDigits(question));
  return json(await pageOf(lookup, found, offset));
}

async function neighbours(lookup: Lookup, request: Request): Promise<Reply> {
  const [card, { side }] = [cardIn(request), request.body];
  if (side !== 'predecessors' && side !== 'successors')
    throw badRequest('The side must be predecessors or successors.');
  const offset = offsetIn(request);
  await request.audit('neighbours', [card]);
  const { record, predecessors, predecessorCount } = (await lookup([card], MAX_ENTRIES))[0] ?? unknownCard(card);
  const [cards, more] =
    side === 'successors' ? [record.transferredTo, 0] : [predecessors, predecessorCount - predecessors.length];
  return json(await pageOf(lookup, [{ entries: cards.map((id) => ({ card: id, score: 0 })), more }], offset));
}

/** Merges the findings, and reads the cards of one page and their accounts. */
async function pageOf(lookup: Lookup, found: readonly Findings[], offset: number): Promise<ListAnswer> {
  const all = ranked(found.flatMap(({ entries }) => entries));
  const end = Math.min(offset + PAGE_ROWS, MAX_ENTRIES);
  const entries = all.slice(offset, end);
  const ids = entries.map(({ card }) => card);
  const cards = await lookup(ids, 0);
  const numbers = [...new Set(cards.flatMap((details) => details?.record.account ?? []))];
  const accounts = await lookup(numbers, 0);
  const rows = cards.flatMap((details, at) => {
    if (details === null) return [];
    const account = accounts[numbers.indexOf(details.record.account)]?.accountRecord ?? null;
    return { card: factsOf(details), account, score: entries[at]!.score };
  });
  return {
    rows,
    total: all.length + sum(found.map(({ more }) => more ?? 0)),
    isTotalExact: found.every(({ more }) => more !== null),
    previous: offset === 0 ? null : Math.max(0, offset - PAGE_ROWS),
    next: end < Math.min(all.length, MAX_ENTRIES) ? end : null,
  };
}

function offsetIn(request: Request): number {
  return request.body.offset === undefined ? 0 : wholeNumberIn(request, 'offset', 0, MAX_ENTRIES - 1);
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
