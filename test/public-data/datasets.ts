import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** The path of a file of public data. Asking for one that is not there fails the test. */
export function datasetPath(name: string) {
  const folder = process.env.CARDGRAPH_DATASETS;
  if (folder && existsSync(resolve(folder, name))) return resolve(folder, name);
  const cause = folder ? `${folder} has no ${name}` : 'CARDGRAPH_DATASETS is not set';
  throw new Error(`${cause}. test/public-data/README.md says what the folder holds, and where the data comes from.`);
}

export const readDataset = (name: string) => readFileSync(datasetPath(name), 'utf8');
