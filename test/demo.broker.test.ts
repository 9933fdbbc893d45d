import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { brokers } from './support/broker.js';

test('the demo shows the worked example, and then only what one more transfer changes', async () => {
  const env = { ...process.env, CARDGRAPH_BROKERS: brokers() };
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', 'examples/demo.ts'], { env });

  const records = (text: string) => Array.from(text.matchAll(/^ {2}\d+ {2}(\{.*)$/gm), ([, json]) => JSON.parse(json!));
  const [example, after] = stdout.split('Now card 203').map(records);
  expect(new Set(example!.flatMap(({ card }) => card ?? [])).size).toBe(10);
  expect(after).toMatchObject([
    { card: '203', isLeaf: false },
    { card: '204', account: '201', level: 4 },
    { account: '201', cardCount: 4, activeCards: ['204'] },
  ]);
});
