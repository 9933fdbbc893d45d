import { describe, expect, test } from 'vitest';
import { topicNames } from '../../src/kafka/topic-layout.js';
import { cardJob } from '../../src/library/card-job.js';
import { CardProcessor } from '../../src/library/card-processor.js';
import { createLogger } from '../../src/logger.js';
import { jsonLines, runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';

const DAY_MS = 86_400_000;
const FAR = { card: '1', transferredTo: '2', at: '3024-03-01T00:00:00Z' };
const TRUE_RETRACTION = { card: '1', transferredTo: '2', at: '2024-03-01T00:00:00Z', op: 'retract' };

describe('a time far in the future', () => {
  test("is measured on Kafka from the record's own timestamp, so that a replay gives the same", () => {
    const sentMs = Date.parse('2020-01-01');
    const decode = (days: number, format = {}) => {
      const [{ decode }] = cardJob('p', topicNames({ prefix: 'p' }), createLogger('silent'), format).inputs;
      const value = Buffer.from(JSON.stringify({ ...FAR, at: sentMs + days * DAY_MS }));
      return decode({ key: null, value, offset: 0, timestampMs: sentMs });
    };
    expect(decode(366)).toMatchObject({ card: '1' });
    expect(() => decode(367)).toThrow("after the record's timestamp");
    expect(decode(367, { futureMarginDays: 400 })).toMatchObject({ card: '1' });
    expect(() => decode(1, { futureMarginDays: 0 })).toThrow('--future-margin-days');
  });

  test('is a dead letter in a file, unless the margin allows it', async () => {
    const load = (...flags: string[]) =>
      runCli(['load', '-', '--store', scratchFolder(), '--dead-letters', '-', ...flags], {
        input: JSON.stringify(FAR),
      });
    const { code, stdout } = await load();
    expect([code, jsonLines(stdout)]).toMatchObject([3, [{ code: 'future_time', source: { line: 1 } }]]);
    expect(await load('--future-margin-days', '400000')).toMatchObject({ code: 0, stdout: '' });
  });

  test('is named by its day alone, since it may be a card number', async () => {
    const { rejected } = await (await CardProcessor.open()).apply([{ card: '1', at: '4111111111111111' }]);
    expect(rejected[0].message).toMatch(/^The time, on the day "2100-04-11", is more than 366 days after now/);
  });

  test('makes no true event late in the library, and holds up no erasure', async () => {
    const processor = await CardProcessor.open();
    const { rejected } = await processor.apply([
      { ...FAR, at: null },
      FAR,
      TRUE_RETRACTION,
      { card: '2', op: 'erase', at: FAR.at },
    ]);
    expect(rejected).toMatchObject([{ index: 1, code: 'future_time' }]);
    expect([await processor.card('1'), await processor.card('2')]).toMatchObject([{ transferredTo: [] }, undefined]);
  });
});
