import { expect, it } from 'vitest';
import { deadLetter } from '../../src/pipeline/dead-letter.js';

const of = (original) => deadLetter({ code: 'c', message: 'm' }, { file: 'f', line: 1 }, original);

it('keeps text as text and other bytes as base64', () => {
  expect(of('é')).toEqual({ code: 'c', message: 'm', source: { file: 'f', line: 1 }, raw: 'é' });
  expect(of(Buffer.from([0, 0xff]))).toMatchObject({ raw: 'AP8=', encoding: 'base64' });
  expect(of(null).raw).toBeNull();
});

it('cuts at the limit, between characters', () => {
  expect(of(`a${'😀'.repeat(20_000)}`)).toMatchObject({ raw: `a${'😀'.repeat(16_383)}`, truncated: true });
  expect(of('a'.repeat(65_536))).not.toHaveProperty('truncated');
});
