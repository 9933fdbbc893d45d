import { closeSync, existsSync, mkdirSync, openSync, renameSync, rmSync, writeSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { seededRandom } from '../test/support/random.js';

export const UPDATES = 40;
export const EVENTS_PER_UPDATE = 1000;
const TRANSFERS_PER_UPDATE = 300;
/** Enough for each contestant of the latency run, at 1,000 events a second. */
const STREAM_EVENTS = 200_000;

export const benchFolder = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'cardgraph-bench');

/**
 * The seeded workload, made once: `transfers.csv` and `balances.csv`, and `updates.csv`, in which each 1,000 rows are
 * 300 transfers to new cards and 700 balances, all on random cards.
 */
export function portfolio(cards: number): string {
  const folder = join(benchFolder, `portfolio-${cards}`);
  if (existsSync(folder)) return folder;
  const draft = `${folder}.draft`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  const random = seededRandom(cards);
  writeCsv(join(draft, 'transfers.csv'), 'CARD_NUMBER,TRANSFERRED_TO', transfers(cards, random));
  writeCsv(join(draft, 'balances.csv'), 'CARD_NUMBER,BALANCE', balances(cards, random));
  writeCsv(join(draft, 'updates.csv'), 'CARD_NUMBER,TRANSFERRED_TO,BALANCE', updates(cards, random));
  renameSync(draft, folder);
  return folder;
}

/** Distinct 16-digit numbers in no order: multiplying by a number coprime to 10 permutes the residues. */
export function cardNumber(index: number): string {
  return String(4_000_000_000_000_000n + ((BigInt(index + 1) * 618_033_988_749_893n) % 1_000_000_000_000_000n));
}

function* transfers(cards, random) {
  const active = [];
  for (let card = 0; card < cards; card++) {
    if (active.length === 0 || random.chance(0.4)) {
      active.push(card);
      yield `${cardNumber(card)},`;
      continue;
    }
    const place = random.below(active.length);
    yield `${cardNumber(active[place])},${cardNumber(card)}`;
    // A card that stays among the active ones is replaced again later, which is a fork.
    active[random.chance(0.01) ? active.length : place] = card;
  }
}

function* balances(cards, random) {
  for (const card of random.shuffle(Uint32Array.from({ length: cards }, (_, at) => at))) {
    yield `${cardNumber(card)},${amount(random)}`;
  }
}

function* updates(cards, random) {
  for (let event = 0; event < STREAM_EVENTS; event++) {
    const card = cardNumber(random.below(cards));
    const isTransfer = event % 10 < (10 * TRANSFERS_PER_UPDATE) / EVENTS_PER_UPDATE;
    yield isTransfer ? `${card},${cardNumber(cards + event)},` : `${card},,${amount(random)}`;
  }
}

const amount = (random) => (random.below(1_000_000) / 100).toFixed(2);

function writeCsv(path, header, rows) {
  const file = openSync(path, 'w');
  let text = `${header}\n`;
  for (const row of rows) {
    text += `${row}\n`;
    if (text.length < 2 ** 20) continue;
    writeSync(file, text);
    text = '';
  }
  writeSync(file, text);
  closeSync(file);
}
