import { expect, it } from 'vitest';
import { watchForWrongSetting } from '../../src/decode/wrong-setting.js';
import { catchRejection, Rejection } from '../../src/errors.js';

/** The warnings, each with the number of its record. `codeOf` gives a record's rejection, or false. */
function warningsOf(records, codeOf) {
  const warnings = [];
  let at = 0;
  const decode = () => {
    if (codeOf(at)) throw new Rejection(codeOf(at), '');
    return [];
  };
  const watched = watchForWrongSetting(decode, ({ code }) => warnings.push([at, code]));
  while (at++ < records) catchRejection(() => watched(null));
  return warnings;
}

it.each([
  ['all are of one cause', () => 'avro', [[10, 'avro']]],
  ['almost all are', (at) => at % 20 !== 1 && 'avro', [[11, 'avro']]],
  ['all are from some time on', (at) => at > 2000 && 'avro', [[2900, 'avro']]],
  ['there are two causes', (at) => (at % 2 ? 'bad_card' : 'bad_time'), []],
  ['half are good', (at) => at % 2 && 'bad_card', []],
  ['a hundred in a row are bad', (at) => at > 1000 && at <= 1100 && 'bad_card', []],
])('warns early and at most once if %s', (_, codeOf, expected) => {
  expect(warningsOf(5000, codeOf)).toEqual(expected);
});
