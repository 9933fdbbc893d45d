import { describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/folders.js';
import { retraction, shapes, transfer } from '../support/tangles.js';

const SIZE = 100_000;

describe('an event in an account of 100,000 cards, from a reopened store', () => {
  it.each([
    ['chain', String(SIZE)],
    ['merge', 'hub'],
  ])('wakes only what it affects in a %s', async (shape, activeCard) => {
    const cwd = scratchFolder();
    const load = async (...batches) => {
      const input = batches.flat().map((event) => `${JSON.stringify(event)}\n`);
      return JSON.parse((await runCli(['load', '-', '--stats', '-'], { cwd, input: input.join('') })).stdout);
    };
    const events = shapes[shape](SIZE);
    await load(events, { card: '7', balance: '10' });

    for (const event of [transfer(activeCard, 'new'), { card: '500', balance: '20' }, retraction(activeCard, 'new')]) {
      const { activations, vertexReads, emitted } = await load(event);
      expect(emitted).toBeGreaterThan(0);
      expect(Math.max(activations, vertexReads)).toBeLessThanOrEqual(30);
    }
    expect(await load(events[5], { card: '500', balance: '19' })).toMatchObject({ events: 2, emitted: 0 });

    if (shape !== 'chain') return;
    expect((await runCli(['show', activeCard], { cwd })).stdout).toMatch(
      /Path to level 100000: 1 → 2 → .* → 100000\n$/,
    );
    const cut = await load(retraction(SIZE - 1000, SIZE - 999));
    expect(cut.emitted).toBe(1003);
    expect(cut.activations).toBeLessThanOrEqual(20_000);
  });
});
