import { expect, test } from 'vitest';
import { NO_COUNTS } from '../../src/pipeline/stats.js';
import { Monitor } from '../../src/service/monitor.js';
import { moveTo } from '../support/lifecycle.js';

test('a worker is stalled while an epoch is long under way, and never when idle', () => {
  let nowMs = 0;
  const monitor = new Monitor({ nowMs: () => nowMs });
  const stateAfter = (delayMs: number) => ((nowMs += delayMs), monitor.state);
  moveTo(monitor, 'running');
  expect(stateAfter(3_600_000)).toBe('running');
  monitor.epochBegun();
  expect([stateAfter(59_000), stateAfter(2000)]).toEqual(['running', 'stalled']);
  monitor.epochCommitted({ epoch: 1, counts: NO_COUNTS, computeMs: 0, commitMs: 0 }, [{ code: 'bad_json' }]);
  expect(monitor.state).toBe('stalled');
  monitor.epochStored();
  expect([stateAfter(3_600_000), [...monitor.deadLettersByCode]]).toEqual(['running', [['bad_json', 1]]]);
});

test('a worker cannot run before it has restored', () => {
  const monitor = new Monitor({ nowMs: () => 0 });
  monitor.enter('joining');
  expect(() => monitor.enter('running')).toThrow('cannot go from joining to running');
});
