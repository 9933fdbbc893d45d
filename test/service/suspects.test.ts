import { expect, it } from 'vitest';
import { createLogger } from '../../src/logger.js';
import { InputQueue } from '../../src/service/input/input-queue.js';
import { Suspects } from '../../src/service/input/suspects.js';

const PLACE = { topic: 'in', partition: 0 };

/** A worker on one partition, whose note outlives it. */
function worker() {
  let text = '';
  const note = { read: () => text, write: (line) => (text = line) };
  const named = [];
  const logger = createLogger('warn', { write: (line) => named.push(JSON.parse(line).offset) });
  let suspects = new Suspects(logger, note);
  return {
    offset: 0,
    named,
    die: () => (suspects = new Suspects(logger, note)),

    /** Runs epochs up to the end, or to one that has the fatal offset, and gives their sizes. */
    attempt(end, fatal = -1) {
      const from = [{ ...PLACE, offset: this.offset }];
      const queue = new InputQueue([PLACE], from, { current: 50_000 });
      const records = Array.from({ length: end - this.offset }, (_, at) => ({ offset: this.offset + at }));
      queue.add([{ ...PLACE, records, nextOffset: end }]);
      suspects.begin(from);
      const sizes = [];
      while (!queue.isEmpty) {
        const { items, positions } = suspects.take(queue);
        sizes.push(items.length);
        if (items.some(({ record }) => record.offset === fatal)) break;
        suspects.committed();
        this.offset = positions[0].offset;
      }
      return sizes;
    },
  };
}

it('singles out one record of a full batch in four deaths, and then goes back to full batches', () => {
  const doomed = worker();
  const lastSizes = [1, 2, 3, 4, 5].map(() => (doomed.die(), doomed.attempt(60_000, 31_234).at(-1)));
  expect(lastSizes).toEqual([50_000, 50_000, 782, 13, 1]);
  expect(doomed.named.at(-1)).toBe(31_234);
  doomed.die();
  expect(doomed.attempt(60_000)).toEqual([1, 60_000 - 31_235]);
});

it('neither narrows nor accuses after one death and some rebalances, but does when the attempts never end', () => {
  const living = worker();
  living.attempt(128, 0);
  living.die();
  expect(Array.from({ length: 10 }, () => living.attempt(128, 0))).toEqual(Array(10).fill([128]));
  expect(living.named).toEqual([]);
  expect(living.attempt(128, 0)).toEqual([2]);
});

it('stops narrowing where the topic has been made anew', () => {
  const moved = Object.assign(worker(), { offset: 1000 });
  for (let deaths = 0; deaths < 2; deaths++) {
    moved.attempt(1002, 1000);
    moved.die();
  }
  moved.offset = 0;
  expect(moved.attempt(500)).toEqual([1, 1, 498]);
});
