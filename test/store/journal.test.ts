import { expect, it } from 'vitest';
import { GraphStore } from '../../src/store/graph-store.js';
import { scratchFolder } from '../support/folders.js';

const KEYS = ['a', 'b', 'c', 'd'];

it('opens with all of an epoch of many batches or none, wherever its writing was cut off', async () => {
  const outcomes = [];
  for (let steps = 0; steps <= 6; steps++) {
    const options = { directory: scratchFolder(), program: 'test' };
    const store = await GraphStore.open(options);
    await store.stage(KEYS.map((key) => ({ key, value: 'old' })))(new Map([[0, 'old']]));
    const [first, ...spilled] = KEYS.map((key) => [{ key, value: key === 'c' ? undefined : 'new' }]);
    let left = steps;
    const cutOff = () => {
      if (left-- === 0) throw new Error('The process died');
    };
    const persisting = store.stage(first, undefined, spilled)(new Map([[0, 'new']]), cutOff);
    if (steps < 6) await expect(persisting).rejects.toThrow('died');
    else expect(await persisting.then(() => store.readMany(KEYS))).toEqual(['new', 'new', undefined, 'new']);
    await store.close();

    const reopened = await GraphStore.open(options);
    outcomes.push([await reopened.checkpoint(0), ...KEYS.map((key) => reopened.read(key))].join());
    expect(await reopened['database'].keys({ gte: 'j', lt: 'k' }).all()).toEqual([]);
    await reopened.close();
  }
  expect(outcomes).toEqual([...Array(3).fill('old,old,old,old,old'), ...Array(4).fill('new,new,new,,new')]);
});

it('lets a standby copy be written while a large epoch is', async () => {
  const options = { directory: scratchFolder(), program: 'test' };
  const store = await GraphStore.open(options);
  const [first, ...spilled] = KEYS.map((key) => [{ key, value: 'new' }]);
  const ended = [];
  await Promise.all([
    store
      .stage(
        first,
        undefined,
        spilled,
      )(new Map([[0, 'epoch']]))
      .then(() => ended.push('epoch')),
    store.restoreStandby([{ key: 'e', value: 'copy' }], new Map([[1, 'copy']])).then(() => ended.push('copy')),
  ]);
  expect(ended).toEqual(['copy', 'epoch']);
  await store.close();

  const reopened = await GraphStore.open(options);
  expect(await reopened.readMany([...KEYS, 'e'])).toEqual(['new', 'new', 'new', 'new', 'copy']);
  expect([await reopened.checkpoint(0), await reopened.checkpoint(1)]).toEqual(['epoch', 'copy']);
  await reopened.close();
});
