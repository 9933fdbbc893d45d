import { describe, expect, it } from 'vitest';
import { auditAccounts } from '../../src/cards/queries/audit.js';
import { Reference } from '../reference/reference.js';
import { CardGraph, resultLines, sortedLines } from '../support/card-graph.js';
import { shapes, tangle, transfer } from '../support/tangles.js';

async function audited(events, spoil = () => {}) {
  const graph = new CardGraph();
  await graph.epoch(events);
  spoil(graph.storage.entries);
  const audits = [];
  for await (const audit of auditAccounts(graph.storage)) audits.push(audit);
  return audits;
}

describe('the audit', () => {
  it('recomputes what the reference does, and finds a sound store sound', async () => {
    const tangles = Array.from({ length: 100 }, (_, seed) => tangle(seed, { cards: 20, events: 45 }));
    for (const events of [...tangles, ...Object.values(shapes).map((shape) => shape(120))]) {
      const audits = await audited(events);
      const records = audits.flatMap(({ account, cards }) => [account, ...cards]);
      expect(sortedLines(records)).toEqual(resultLines(new Reference(events).results()));
      expect(audits.flatMap(({ differences }) => differences)).toEqual([]);
    }
  });

  const events = [transfer(1, 2), transfer(2, 3), { card: '2', balance: '5.00' }, { card: '9' }];
  const edit = (id, from, to) => (entries) => entries.set(id, entries.get(id).replace(from, to));
  it.each([
    ['a wrong maximum', edit('1', '5.00', '6.00'), ['account 1']],
    ['a wrong path', edit('3', 'a1', 'a9'), ['card 3']],
    ['a missing card', (entries) => entries.delete('3'), ['card 3', 'predecessors 3']],
    ['a missing account record', (entries) => entries.set('9', ''), ['account 9']],
    ['a second account record', (entries) => entries.set('3', 'a1\ta2\tN1\tA3\t'), ['account 3']],
  ])('lists %s', async (_, spoil, expected) => {
    const differences = (await audited(events, spoil)).flatMap((audit) => audit.differences);
    expect(differences.map(({ type, key }) => `${type} ${key}`)).toEqual(expected);
  });
});
