import { compareReleases, release, sameSeries, type Release } from '../release.js';

/**
 * How a behaviour is known: `recorded` on real systems with and without it, read in `source`, or
 * `documented` only.
 */
export type Evidence = 'recorded' | 'source' | 'documented';

/** One thing that some versions do and others do not. */
export interface Behaviour {
  /** The release that brought it, then any stable backports. `~` marks a number not confirmed exactly. */
  readonly since: readonly string[];
  /** Likewise for its removal; empty if it is still there. */
  readonly until: readonly string[];
  /** How it is known. */
  readonly evidence: Evidence;
  /** What a version that has it does. */
  readonly sentence: string;
}

/** Builds a row from releases written as `'6.3 6.1.26'`, or as `'5.14 .. 5.17 5.15.25'` if it went away again. */
export function behaviour(releases: string, evidence: Evidence, sentence: string): Behaviour {
  const [since = [], until = []] = releases.split(' .. ').map((part) => part.split(' '));
  return { since, until, evidence, sentence };
}

const parsed = new Map<readonly string[], Release[]>();

function hasReached(version: Release, releases: readonly string[]): boolean {
  if (releases.length === 0) return false;
  let points = parsed.get(releases);
  if (!points) parsed.set(releases, (points = releases.map(release)));
  if (compareReleases(version, points[0] as Release) >= 0) return true;
  return (
    points.length > 1 && points.some((point) => sameSeries(version, point) && compareReleases(version, point) >= 0)
  );
}

export function isInForce(row: Behaviour, version: Release): boolean {
  return hasReached(version, row.since) && !hasReached(version, row.until);
}
