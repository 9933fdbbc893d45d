import { baseline } from '../baseline.js';
import { round, spread } from '../figures.js';
import type { Site } from './site.js';

const timeOf = async (worker, msg: string) => new Date((await worker.logged({ msg })).time).getTime();

/** How long a worker on an empty store took from joining the group until it logged `msg`. */
export async function restoreMsOf(worker, msg = 'Running') {
  await worker.stats();
  return (await timeOf(worker, msg)) - (await timeOf(worker, 'Joining the group'));
}

/**
 * Both builds restore the site's changelog, which the release wrote. The release goes first, since our first restore ends by
 * migrating the changelog to a format that it cannot read. That happens once, and is timed apart.
 */
export async function restoresBesideRelease(site: Site, rounds: number, ...flags: string[]) {
  const release = baseline();
  const theirs = [];
  while (theirs.length < rounds)
    theirs.push(await restoreMsOf(site.serveWith(release, `theirs-${theirs.length}`, '--until-idle', ...flags)));

  const first = site.serve('ours-0', '--until-idle', ...flags);
  const ours = [await restoreMsOf(first, 'Migrating the partition to format 2')];
  const migrationMs = (await restoreMsOf(first)) - ours[0];
  while (ours.length < rounds)
    ours.push(await restoreMsOf(site.serve(`ours-${ours.length}`, '--until-idle', ...flags)));

  const [oursMs, releaseMs] = [spread(ours), spread(theirs)];
  return { commit: release.commit, oursMs, releaseMs, ratio: round(releaseMs.median / oursMs.median), migrationMs };
}
