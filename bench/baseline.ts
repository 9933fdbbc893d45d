// An earlier commit, to run beside the present code, so that a ratio to it comes from one run on one machine.
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildAt, buildCommit } from '../test/released/support/build.js';
import { commandAt } from './measure.js';
import { benchFolder } from './portfolio.js';

export const RELEASE = 'd29325d';

/** Builds the commit once. `bin` is the path of its command, and `cardgraph` runs and measures that. */
export function baseline(commit = RELEASE) {
  const folder = join(benchFolder, `build-${commit}`);
  if (!existsSync(folder)) {
    const draft = `${folder}.draft`;
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft, { recursive: true });
    buildCommit(commit, draft);
    renameSync(draft, folder);
  }
  const { bin } = buildAt(folder);
  return { commit, bin, cardgraph: commandAt(bin) };
}
