// Judges a service by its topics alone. It reads them with kcat, and imports nothing from src/.
import { createHmac } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Reference } from '../../reference/reference.js';
import { readCommitted, type KcatRecord } from '../../support/kcat.js';

const TOPICS = ['transfers', 'balances', 'account-roots', 'max-balances', 'dead-letters'] as const;

export type Logs = Record<(typeof TOPICS)[number], KcatRecord[]>;

/** The producer of an event says by its key whether it must be rejected. */
export const BAD_KEY = 'bad-';

export async function readLogs(brokers: string, prefix: string): Promise<Logs> {
  const read = TOPICS.map(async (name) => [name, await readCommitted(brokers, `${prefix}.${name}`)]);
  return Object.fromEntries(await Promise.all(read));
}

/** The logs as if the events had been written with tokens. The cards must not be long numbers, whose tokens differ. */
export function withTokens(logs: Logs, tokenKey: string): Logs {
  const tokenOf = (card: string) => createHmac('sha256', tokenKey).update(card).digest('hex').slice(0, 32);
  const replace = (field, value) => (value && (field === 'card' || field === 'transferredTo') ? tokenOf(value) : value);
  const tokenise = (record: KcatRecord) =>
    record.key?.startsWith(BAD_KEY)
      ? record
      : { ...record, payload: JSON.stringify(JSON.parse(record.payload!), replace) };
  return { ...logs, transfers: logs.transfers.map(tokenise), balances: logs.balances.map(tokenise) };
}

/** All that is lost, wrong or repeated, for a service that has caught up. */
export function findViolations(logs: Logs): string[] {
  const reference = new Reference();
  const bad: string[] = [];
  for (const name of ['transfers', 'balances'] as const) {
    for (const { key, payload, partition, offset } of logs[name]) {
      if (key?.startsWith(BAD_KEY)) bad.push(`${name}:${partition}@${offset}`);
      else reference.apply(JSON.parse(payload!));
    }
  }
  const { cards, accounts } = reference.results();
  return [
    ...outputViolations('card', logs['account-roots'], cards),
    ...outputViolations('account', logs['max-balances'], accounts),
    ...deadLetterViolations(logs['dead-letters'], bad),
  ];
}

function* outputViolations(type: string, records: KcatRecord[], expected: Map<string, unknown>) {
  const folded = new Map<string, unknown>();
  for (const { key, payload, partition, offset } of records) {
    const value = payload === null ? undefined : JSON.parse(payload);
    if (isDeepStrictEqual(folded.get(key!), value)) yield `${type} ${key} is repeated at ${partition}@${offset}`;
    folded.set(key!, value);
  }
  for (const key of new Set([...folded.keys(), ...expected.keys()])) {
    const [found, wanted] = [folded.get(key), expected.get(key)];
    if (!isDeepStrictEqual(found, wanted))
      yield `${type} ${key} is ${JSON.stringify(found)}, not ${JSON.stringify(wanted)}`;
  }
}

function* deadLetterViolations(letters: KcatRecord[], bad: string[]) {
  const counts = new Map(bad.map((place) => [place, 0]));
  for (const { payload } of letters) {
    const { topic, partition, offset } = JSON.parse(payload!).source;
    const place = `${topic.split('.').at(-1)}:${partition}@${offset}`;
    if (counts.has(place)) counts.set(place, counts.get(place)! + 1);
    else yield `${place} has a dead letter, and is no bad event`;
  }
  for (const [place, count] of counts) if (count !== 1) yield `the bad event ${place} has ${count} dead letters`;
}
