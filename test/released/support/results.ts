import { jsonLines } from '../../support/cli.js';
import { current } from './build.js';

/** What `export` gives, in the shape of the reference's results. */
export function exportedResults(store: string) {
  const records = (what: string, key: string) =>
    new Map(jsonLines(current.run(['export', what, '--store', store])).map((record) => [record[key], record]));
  return { cards: records('cards', 'card'), accounts: records('accounts', 'account') };
}
