import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { newTopic, numbered, useKafka } from '../kafka/support.js';
import { brokers } from '../support/broker.js';
import { jsonLines, runCli, runOnTerminal, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { kcat, readCommitted } from '../support/kcat.js';

const kafka = useKafka();

/** Input topics of the user's own. No other topic exists. */
async function inputs(partitions = 1) {
  const [transfers, balances] = [await newTopic(kafka(), partitions), await newTopic(kafka())];
  const args = ['publish', '--brokers', brokers(), '--transfers-topic', transfers, '--balances-topic', balances];
  return { transfers, balances, args };
}

const eventsIn = async (topic: string) =>
  (await readCommitted(brokers(), topic)).map(({ payload }) => JSON.parse(payload!));

describe('cardgraph publish', () => {
  test('sends clean events to the topic of their kind, and keeps bad rows back', async () => {
    const { transfers, balances, args } = await inputs();
    const cwd = scratchFolder();
    const rows = ['4111 1111 1111 1111 111,2,"$1,234.50",2024-03-01', '2,NULL,,', '3,4,abc,'];
    writeFileSync(join(cwd, 'cards.csv'), ['PAN,Transferred To,Balance,At', ...rows].join('\n'));

    const { code, stderr } = await runCli([...args, 'cards.csv', '--column', 'card=PAN', '--dead-letters', 'bad'], {
      cwd,
    });

    expect(code, stderr).toBe(3);
    const first = { card: '4111111111111111111', at: '2024-03-01T00:00:00.000Z' };
    expect(await eventsIn(transfers)).toEqual([{ ...first, transferredTo: '2' }, { card: '2' }]);
    expect(await eventsIn(balances)).toEqual([{ ...first, balance: '1234.50' }]);
    expect(jsonLines(readFileSync(join(cwd, 'bad'), 'utf8'))).toMatchObject([{ source: { line: 4 }, raw: rows[2] }]);
  });

  test('tells a person at a terminal what it sent', async () => {
    const { transfers, balances, args } = await inputs();
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'cards.csv'), 'card,transferredTo\n1,2\n2,NA\n');
    expect((await runOnTerminal([...args, 'cards.csv'], { cwd })).lines).toEqual([
      'Read 2 rows from cards.csv, as comma-separated text.',
      `Published 2 events to ${transfers} and ${balances}.`,
      'They take effect as "cardgraph serve" reads them.',
    ]);
  });

  test("places keys as librdkafka's Java-compatible partitioner does, each card's events in order", async () => {
    const { transfers, args } = await inputs(5);
    const cards = numbered(50, 'é-');
    const events = numbered(20_000, 'n').map((transferredTo, at) => ({
      card: cards[at % cards.length],
      transferredTo,
    }));
    const input = events.map((event) => JSON.stringify(event)).join('\n');
    expect(await runCli([...args, '-'], { input })).toMatchObject({ code: 0 });
    const last = cards.map((card) => `${card}|{"transferredTo":"last"}\n`).join('');
    await kcat(brokers(), ['-P', '-t', transfers, '-K', '|', '-X', 'partitioner=murmur2'], last);

    const records = await readCommitted(brokers(), transfers);
    for (const card of cards) {
      const own = records.filter(({ key }) => key === card);
      const sent = events.filter((event) => event.card === card).map(({ transferredTo }) => transferredTo);
      expect(new Set(own.map(({ partition }) => partition)).size).toBe(1);
      expect(own.map(({ payload }) => JSON.parse(payload!).transferredTo)).toEqual([...sent, 'last']);
    }
  });

  test('does not wait for the end of a pipe', async () => {
    const { transfers, args } = await inputs();
    const { child, ended } = startCli([...args, '-']);
    let sent = 0;
    // The first 4 KiB are held back, to tell the format.
    for (const count of [200, 1]) {
      child.stdin.write('{"card":"1","transferredTo":"2"}\n'.repeat(count));
      await expect.poll(() => eventsIn(transfers), { timeout: 30_000, interval: 200 }).toHaveLength((sent += count));
    }
    child.stdin.end();
    expect(await ended).toMatchObject({ code: 0 });
  });

  test('sends nothing if a topic or a later file is missing', async () => {
    const { transfers, args } = await inputs();
    const file = 'examples/worked-example/transfers.csv';
    expect(await runCli([...args, file, '--balances-topic', 'nowhere'])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: The topic nowhere does not exist.*topics create.*\n$/),
    });
    expect((await runCli([...args, file, 'nowhere.csv'])).stderr).toMatch(/^error: .*nowhere\.csv.*\n$/);
    expect(await eventsIn(transfers)).toEqual([]);
  });
});
