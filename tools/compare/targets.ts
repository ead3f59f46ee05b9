import {
  ABIS,
  ARCHES,
  behaviourTable,
  compareReleases,
  LIBRARIES,
  NEWEST_KERNEL,
  nextSeries,
  OLDEST_KERNEL,
  release,
  sameSeries,
  spellRelease,
  spellReleaseBefore,
  type BehaviourInfo,
  type Release,
} from '../../syscalls/api/index.js';
import type { Overrides } from '../scenario/play.js';

/** One system to run on, standing for all versions from `first` to `last`. */
export interface Target {
  readonly overrides: Overrides;
  readonly first: string;
  readonly last: string;
  /** Neighbours of the same family are named as a range, others as a list. */
  readonly family?: string;
}

/** A stable release that changed something, and the release of its series to hold it against. */
export interface Backport {
  readonly kernel: string;
  readonly previous: string;
}

export const listed = (key: 'kernel' | 'arch' | 'libc', names: readonly string[]): Target[] =>
  names.map((name) => ({ overrides: { [key]: name }, first: name, last: name }));

function sortedReleases(texts: readonly string[]): Release[] {
  return [...new Set(texts.map((text) => spellRelease(release(text))))].map(release).sort(compareReleases);
}

function changePoints(of: BehaviourInfo['of'], pick: (releases: readonly string[]) => readonly string[]): string[] {
  return behaviourTable().flatMap((row) => (row.of === of ? [...pick(row.since), ...pick(row.until)] : []));
}

const inMainline = (releases: readonly string[]): readonly string[] => releases.slice(0, 1);

function mainlinePoints(): Release[] {
  const points = sortedReleases([
    OLDEST_KERNEL,
    ...ARCHES.map((arch) => ABIS[arch].since),
    ...changePoints('kernel', inMainline),
  ]);
  return points.filter((point) => compareReleases(point, nextSeries(release(NEWEST_KERNEL))) < 0);
}

/** Between two rows of the behaviour table nothing changes, so one run at each row covers every version. */
export function allKernels(): Target[] {
  return mainlinePoints().map((point, index, points) => {
    const next = points[index + 1];
    const first = spellKernel(point);
    return {
      overrides: { kernel: first },
      first,
      last: next ? spellReleaseBefore(next) : NEWEST_KERNEL,
      family: 'kernel',
    };
  });
}

const spellKernel = (version: Release): string =>
  version[0] === 2 && !version[2] && version[1] < 6 ? `${spellRelease(version)}.0` : spellRelease(version);

export function allBackports(): Backport[] {
  const stable = sortedReleases(changePoints('kernel', (releases) => releases.slice(1)));
  const all = [...mainlinePoints(), ...stable].sort(compareReleases);
  return stable.map((point) => {
    const before = all.findLast((other) => compareReleases(other, point) < 0) as Release;
    const seriesStart: Release = [point[0], point[1], point[3] ? point[2] : 0, 0];
    const isSeriesStart = point[0] === 2 && point[1] === 6 && !point[3];
    return {
      kernel: spellRelease(point),
      previous: spellRelease(sameSeries(before, point) || isSeriesStart ? before : seriesStart),
    };
  });
}

export function allLibraries(): Target[] {
  return (['glibc', 'musl'] as const).flatMap((family) => {
    const { oldest, newest } = LIBRARIES[family];
    const points = [...new Set([oldest, ...changePoints(family, inMainline)])].sort((a, b) =>
      compareReleases(release(a), release(b)),
    );
    return points.map((point, index) => {
      const next = points[index + 1];
      return {
        overrides: { libc: `${family} ${point}` },
        first: `${family} ${point}`,
        last: next ? libraryBefore(next) : newest,
        family,
      };
    });
  });
}

function libraryBefore(version: string): string {
  const [major, minor, patch] = release(version);
  return patch ? `${major}.${minor}.${patch - 1}` : `${major}.${minor - 1}.x`;
}

/** Every target of the first list with every one of the second. */
export function combine(outer: readonly Target[], inner: readonly Target[]): Target[] {
  return outer.flatMap((a) =>
    inner.map((b) => ({
      overrides: { ...a.overrides, ...b.overrides },
      first: `${a.first} ${b.first}`,
      last: b.family ? b.last : `${a.first} ${b.first}`,
      family: b.family && `${a.first} ${b.family}`,
    })),
  );
}

/** The name of a run of neighbouring targets. */
export function labelOf(targets: readonly Target[]): string {
  const names: string[] = [];
  for (let start = 0, end = 0; start < targets.length; start = ++end) {
    const { first, family } = targets[start] as Target;
    while (family !== undefined && targets[end + 1]?.family === family) end++;
    const { last } = targets[end] as Target;
    names.push(first === last || first.endsWith(` ${last}`) ? first : `${first} to ${last}`);
  }
  return names.join(', ');
}
